# The gateway's code and its OpenAPI file, which only the public API has.
version: v2
inputs:
  - directory: .
    paths: [proto/cachegrid/v1]
plugins:
  - local: bin/tools/protoc-gen-grpc-gateway
    out: internal/present/web/gen
    opt: [paths=source_relative, standalone=true, grpc_api_configuration=proto/routes.yaml]
  - local: bin/tools/protoc-gen-openapiv2
    out: internal/present/web/gen
    strategy: all
    opt: [grpc_api_configuration=proto/routes.yaml, allow_merge=true, merge_file_name=routes, json_names_for_fields=false]
