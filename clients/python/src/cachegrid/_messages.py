"""Between Python's values and the API's messages. It goes by their descriptors, so a field needs no code of its own."""

from __future__ import annotations

import datetime
import difflib
import numbers
from collections.abc import Iterable, Mapping

import pandas as pd
from google.protobuf import json_format
from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.duration_pb2 import Duration
from google.protobuf.message import Message
from google.protobuf.timestamp_pb2 import Timestamp

from ._errors import InvalidArgumentError
from ._fields import DURATION, TIMESTAMP, is_map, is_repeated, keyword_fields, type_name

Row = dict[str, object]


def fill(keywords: Mapping[str, object], *messages: Message) -> None:
    """Sets each keyword in the messages that have such a field. None leaves the default."""
    fields = [(message, field) for message in messages for field in keyword_fields(message.DESCRIPTOR)]
    for name, value in keywords.items():
        takers = [(message, field) for message, field in fields if field.name == name]
        if not takers:
            nearest = difflib.get_close_matches(name, [field.name for _, field in fields], n=1, cutoff=0.5)
            raise TypeError(f"unknown option {name!r}" + "".join(f"; did you mean {other!r}?" for other in nearest))
        for message, field in takers:
            try:
                json_format.ParseDict({name: _to_json(field, value)}, message)
            except (json_format.ParseError, TypeError, ValueError) as error:
                raise InvalidArgumentError(f"{name}: {error}") from None


def _to_json(field: FieldDescriptor, value: object) -> object:
    if value is None:
        return None
    if is_map(field) and isinstance(value, Mapping):
        return {key: _item_to_json(field.message_type.fields_by_name["value"], item) for key, item in value.items()}
    if is_repeated(field) and not is_map(field):
        items = value if isinstance(value, Iterable) and not isinstance(value, (str, Mapping)) else [value]
        return [_item_to_json(field, item) for item in items]
    return _item_to_json(field, value)


def _item_to_json(field: FieldDescriptor, value: object) -> object:
    if type_name(field) == TIMESTAMP:
        if not isinstance(value, (str, datetime.date)):
            raise TypeError(f"{value!r} is not a datetime, or text such as '2024-05-01T12:00:00Z'")
        return pd.to_datetime(value, utc=True).isoformat()
    if isinstance(value, datetime.timedelta):
        return in_seconds(value)
    if type_name(field) == DURATION:
        if not isinstance(value, str) or not value[-1:].isalpha():
            raise TypeError(f"{value!r} is not a timedelta, or text such as '100ms'")
        return _item_to_json(field, pd.Timedelta(value))
    if field.message_type and isinstance(value, Mapping):
        inner = field.message_type.fields_by_name
        return {name: _to_json(inner[name], item) if name in inner else item for name, item in value.items()}
    if pd.api.types.is_bool(value):
        return bool(value)
    if isinstance(value, numbers.Real):  # NumPy's too
        number = int(value) if isinstance(value, numbers.Integral) or float(value).is_integer() else float(value)
        return str(number) if field.type == field.TYPE_STRING else number
    return value


def in_seconds(span: datetime.timedelta) -> str:
    return f"{span.total_seconds():f}".rstrip("0").rstrip(".") + "s"


def to_query(message: Message) -> Row:
    """Returns a message as the parameters of a URL."""
    (query,) = pd.json_normalize(json_format.MessageToDict(message, preserving_proto_field_name=True)).to_dict("records") or [{}]
    return dict(query)


def to_row(message: Message | None, descriptor: Descriptor, prefix: str = "") -> Row:
    """Returns a column for each field, also of the messages within. What is not set is None, and never 0."""
    row: Row = {}
    for field in descriptor.fields:
        value = None if message is None or field.has_presence and not message.HasField(field.name) else getattr(message, field.name)
        if field.message_type and not is_repeated(field) and type_name(field) not in (TIMESTAMP, DURATION):
            row |= to_row(value, field.message_type, f"{prefix}{field.name}_")
        elif value is not None and is_map(field):
            row[prefix + field.name] = dict(value)
        elif value is not None and is_repeated(field):
            row[prefix + field.name] = [_from_item(field, item) for item in value]
        else:
            row[prefix + field.name] = _from_item(field, value)
    return row


def _from_item(field: FieldDescriptor, value: object) -> object:
    if isinstance(value, Timestamp):
        return pd.Timestamp(value.ToNanoseconds(), tz="UTC")
    if isinstance(value, Duration):
        return pd.Timedelta(value.ToNanoseconds())
    if isinstance(value, Message):
        return to_row(value, value.DESCRIPTOR)
    if field.enum_type and value is not None and value in field.enum_type.values_by_number:
        # Every value starts as the first does: STATE_UNSPECIFIED, STATE_RUNNING.
        prefix = field.enum_type.values[0].name.removesuffix("UNSPECIFIED")
        return field.enum_type.values_by_number[value].name.removeprefix(prefix).lower()
    return value


def to_frame(messages: Iterable[Message], descriptor: Descriptor) -> pd.DataFrame:
    return pd.DataFrame([to_row(message, descriptor) for message in messages], columns=list(to_row(None, descriptor)))
