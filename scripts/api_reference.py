"""Turns a FileDescriptorSet with source information, on standard input, into the API reference."""

import re
import sys
from collections.abc import Iterator

from google.protobuf.descriptor_pb2 import (
    DescriptorProto,
    FieldDescriptorProto,
    FileDescriptorProto,
    FileDescriptorSet,
)

PACKAGE = ".driftless.v1."
# A vehicle's files come first. Any that are not named here follow them.
ORDER = ["localization", "measurement", "geometry", "drift", "maps", "map", "layer", "graph"]
INTRODUCTION = """# API reference

Generated from the protos by `scripts/generate.sh`. [The API](api.md) says how the calls fit
together. A field's number follows its name.
"""


def stem(file: FileDescriptorProto) -> str:
    return file.name.rsplit("/", 1)[-1].removesuffix(".proto")


def link(type_name: str) -> str:
    if not type_name.startswith(PACKAGE):
        return f"`{type_name.lstrip('.')}`"
    name = type_name.removeprefix(PACKAGE)
    return f"[{name}](#{name.lower()})"


def field_type(field: FieldDescriptorProto) -> str:
    scalar = FieldDescriptorProto.Type.Name(field.type).removeprefix("TYPE_").lower()
    name = link(field.type_name) if field.type_name else scalar
    if field.label == FieldDescriptorProto.LABEL_REPEATED:
        return f"repeated {name}"
    return f"optional {name}" if field.proto3_optional else name


def table(header: list[str], rows: list[list[str]]) -> Iterator[str]:
    for row in [header, ["---"] * len(header), *rows]:
        cells = (" ".join(cell.split()).replace("|", "\\|") for cell in row)
        yield f"| {' | '.join(cells)} |"
    yield ""


class Chapter:
    """The part of the reference that describes one file."""

    def __init__(self, file: FileDescriptorProto) -> None:
        self._file = file
        self._comments = {
            tuple(location.path): location.leading_comments + location.trailing_comments
            for location in file.source_code_info.location
        }

    def lines(self) -> Iterator[str]:
        file = self._file
        yield from (f"## {stem(file)}.proto", "")
        yield from self._prose(file.SYNTAX_FIELD_NUMBER)
        yield from self._services()
        for index, message in enumerate(file.message_type):
            yield from self._message(message, file.MESSAGE_TYPE_FIELD_NUMBER, index)
        yield from self._enums()

    def _prose(self, *path: int) -> Iterator[str]:
        if comment := self._comments[path]:
            yield re.sub(r"(?m)^ ", "", comment)

    def _services(self) -> Iterator[str]:
        for index, service in enumerate(self._file.service):
            path = (self._file.SERVICE_FIELD_NUMBER, index)
            yield from (f"### Service {service.name}", "")
            yield from self._prose(*path)
            rows = [
                [
                    f"`{method.name}`",
                    "stream of " * method.client_streaming + link(method.input_type),
                    "stream of " * method.server_streaming + link(method.output_type),
                    self._comments[(*path, service.METHOD_FIELD_NUMBER, row)],
                ]
                for row, method in enumerate(service.method)
            ]
            yield from table(["Call", "Request", "Response", "Notes"], rows)

    def _message(self, message: DescriptorProto, *path: int) -> Iterator[str]:
        if message.nested_type or message.enum_type:
            sys.exit(f"{message.name}: the reference has no form for nested types or maps")
        yield from (f"### {message.name}", "")
        yield from self._prose(*path)
        rows = []
        introduced = set()
        for row, field in enumerate(message.field):
            notes = self._comments[(*path, message.FIELD_FIELD_NUMBER, row)]
            if field.HasField("oneof_index") and not field.proto3_optional:
                oneof = field.oneof_index
                about = self._comments[(*path, message.ONEOF_DECL_FIELD_NUMBER, oneof)]
                name = message.oneof_decl[oneof].name
                notes = f"One of `{name}`. {'' if oneof in introduced else about} {notes}"
                introduced.add(oneof)
            rows.append([f"`{field.name}` {field.number}", field_type(field), notes])
        yield from table(["Field", "Type", "Notes"], rows) if rows else ("It has no fields.", "")

    def _enums(self) -> Iterator[str]:
        for index, enum in enumerate(self._file.enum_type):
            path = (self._file.ENUM_TYPE_FIELD_NUMBER, index)
            yield from (f"### {enum.name}", "")
            yield from self._prose(*path)
            rows = [
                [
                    f"`{value.name}` {value.number}",
                    self._comments[(*path, enum.VALUE_FIELD_NUMBER, row)],
                ]
                for row, value in enumerate(enum.value)
            ]
            yield from table(["Value", "Notes"], rows)


def main() -> None:
    by_stem = {
        stem(file): file for file in FileDescriptorSet.FromString(sys.stdin.buffer.read()).file
    }
    stems = [name for name in dict.fromkeys([*ORDER, *by_stem]) if name in by_stem]
    lines = [INTRODUCTION, " · ".join(f"[{name}](#{name}proto)" for name in stems), ""]
    for name in stems:
        lines.extend(Chapter(by_stem[name]).lines())
    sys.stdout.buffer.write("\n".join(lines).encode())


if __name__ == "__main__":
    main()
