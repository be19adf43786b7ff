"""What a field is, in every version of protobuf. The build uses this too, to type the keywords."""

from google.protobuf.descriptor import Descriptor, FieldDescriptor

TIMESTAMP = "google.protobuf.Timestamp"
DURATION = "google.protobuf.Duration"


def type_name(field: FieldDescriptor) -> str:
    return str(field.message_type.full_name) if field.message_type else ""


def is_repeated(field: FieldDescriptor) -> bool:
    # Version 6 gains is_repeated, and deprecates label.
    return bool(field.is_repeated if hasattr(field, "is_repeated") else field.label == field.LABEL_REPEATED)


def is_map(field: FieldDescriptor) -> bool:
    return bool(field.message_type and field.message_type.GetOptions().map_entry)


def keyword_fields(descriptor: Descriptor) -> list[FieldDescriptor]:
    """Returns the fields that the caller sets. An experiment's id is the client's to fill in."""
    return [field for field in descriptor.fields if field.name != "id"]
