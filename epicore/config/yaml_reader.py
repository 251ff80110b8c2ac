"""Reads one YAML file into a Document, and catches the slips that YAML itself lets through."""

import codecs
import re
from pathlib import Path
from typing import Any

import yaml

from epicore import limits
from epicore.config.document import ConfigError, Document, KeyPath, Mistake, Place

_BOOLEANS = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)
_NULLS = ("", "~", "null", "Null", "NULL")
# Unlike YAML 1.1, `1e-5` is a number, while `010` and `12:30` are not octal or sexagesimal.
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]*(_[0-9]{3})*)")
_DECIMAL = re.compile(r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)")
_LONGEST_NUMBER = 30
_PLAIN_TAGS = ("str", "int", "float", "bool", "null", "timestamp", "map", "seq", "merge", "value")


def read_yaml(path: Path, shown_as: str) -> tuple[Document | None, list[Mistake]]:
    """The file's content, if it could be read at all, and the mistakes found on the way."""
    reader = _Reader(shown_as)
    try:
        return reader.read(path), reader.mistakes
    except ConfigError as error:
        return None, reader.mistakes + error.mistakes


class _Reader:
    def __init__(self, file: str) -> None:
        self.file = file
        self.places: dict[KeyPath, Place] = {(): Place(file, 1)}
        self.mistakes: list[Mistake] = []
        self.values = 0

    def read(self, path: Path) -> Document:
        text = self.text_of(path)
        try:
            self.check_size(text)
            root = yaml.compose(text, yaml.SafeLoader)
        except yaml.MarkedYAMLError as error:
            raise self.syntax_error(error, text) from None
        except yaml.reader.ReaderError as error:
            line = text.count("\n", 0, error.position) + 1
            raise self.refusal(line, "this line holds a control character, which YAML forbids") from None
        data = None if root is None else self.value(root, ())
        if not isinstance(data, dict | None):
            raise self.refusal(1, "the file must hold `key: value` lines")
        return Document(data or {}, self.places)

    def text_of(self, path: Path) -> str:
        try:
            if path.stat().st_size > limits.YAML_BYTES:
                raise self.refusal(1, f"the file is larger than the limit of {limits.YAML_BYTES:,} bytes")
            raw = path.read_bytes()
            utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            # Text copied from a web page has no-break spaces, which YAML would take for letters.
            return raw.decode("utf-16" if utf16 else "utf-8-sig").replace("\u00a0", " ")
        except OSError as error:
            raise self.refusal(1, f"the file cannot be read: {error.strerror}") from None
        except UnicodeDecodeError as error:
            line = raw.count(b"\n", 0, error.start) + 1
            raise self.refusal(line, "this line is not UTF-8 text: save the file as UTF-8") from None

    def check_size(self, text: str) -> None:
        depth = aliases = 0
        for event in yaml.parse(text, yaml.SafeLoader):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            aliases += isinstance(event, yaml.AliasEvent)
            line = event.start_mark.line + 1 if event.start_mark else 1
            if depth > limits.YAML_DEPTH:
                raise self.refusal(line, f"nested deeper than the limit of {limits.YAML_DEPTH}")
            if aliases > limits.YAML_ALIASES:
                raise self.refusal(line, f"more aliases than the limit of {limits.YAML_ALIASES}")

    def value(self, node: yaml.Node, path: KeyPath) -> Any:
        line = node.start_mark.line + 1
        self.values += 1
        if self.values > limits.YAML_VALUES or len(path) > limits.YAML_DEPTH:
            raise self.refusal(
                line, f"aliases unfold beyond the limit of {limits.YAML_VALUES:,} values, or without end"
            )
        if node.tag.removeprefix("tag:yaml.org,2002:") not in _PLAIN_TAGS:
            raise self.refusal(line, f"the tag `{node.tag}` is not allowed: put the text in quotes")
        if isinstance(node, yaml.MappingNode):
            return self.mapping(node, path)
        if isinstance(node, yaml.SequenceNode):
            entries = self.rejoined([(item, None) for item in node.value], node, path)
            return [self.entry(item, item, (*path, index)) for index, (item, _) in enumerate(entries)]
        return _scalar(node.value) if _is_plain(node) else node.value

    def entry(self, key: yaml.Node, node: yaml.Node, path: KeyPath) -> Any:
        typed = node.value if isinstance(node, yaml.ScalarNode) else ""
        self.places[path] = Place(self.file, key.start_mark.line + 1, path, typed)
        return self.value(node, path)

    def mapping(self, node: yaml.MappingNode, path: KeyPath) -> dict[str, Any]:
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in self.rejoined(node.value, node, path):
            if not isinstance(key, yaml.ScalarNode):
                raise self.refusal(key.start_mark.line + 1, "a key must be a name, not a list or a mapping")
            if key.tag.endswith(":merge"):
                inherited = self.merged(value, path) | inherited
                continue
            name = key.value.strip()
            here = Place(self.file, key.start_mark.line + 1, (*path, name))
            if name in own:
                self.report(here, f"duplicate key: `{name}` is also on line {self.places[here.key].line}")
                continue
            if _is_plain(key) and isinstance(_scalar(name), bool):
                self.report(here, boolean_hint(name))
            own[name] = self.entry(key, value, here.key)
        return inherited | own

    def merged(self, node: yaml.Node, path: KeyPath) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        for source in node.value if isinstance(node, yaml.SequenceNode) else [node]:
            # The extra level of path stops a mapping that merges itself.
            content = self.value(source, (*path, "<<"))
            if not isinstance(content, dict):
                raise self.refusal(source.start_mark.line + 1, "`<<` must be followed by a mapping")
            merged = content | merged
        return merged

    def rejoined(self, entries: list[tuple], parent: yaml.CollectionNode, path: KeyPath) -> list[tuple]:
        """Report, and put together again, a formula that its commas split inside `{...}` or `[...]`."""
        if not parent.flow_style:
            return entries
        kept: list[tuple] = []
        split: dict[int, yaml.Node] = {}
        for key, value in entries:
            last = kept[-1][kept[-1][1] is not None] if kept else None
            is_fragment = _is_plain(key) and (value is None or value.value == "")
            if is_fragment and last and _is_plain(last) and _is_cut_short(last.value, key.value, value):
                last.value += (", " if "(" in last.value else ",") + key.value
                split[len(kept) - 1] = last
            else:
                kept.append((key, value))
        for index, node in split.items():
            key = index if kept[index][1] is None else kept[index][0].value
            place = Place(self.file, node.start_mark.line + 1, (*path, key))
            if not re.fullmatch(r"[-\d,. ]+", node.value):  # Quotes do not mend a number, which is refused later.
                self.report(place, f'YAML splits this at its comma: put it in quotes, as "{node.value}"')
        return kept

    def report(self, place: Place, message: str) -> None:
        self.mistakes.append(Mistake.at(place, message))

    def refusal(self, line: int, message: str) -> ConfigError:
        return ConfigError([Mistake(self.file, line, "", message)])

    def syntax_error(self, error: yaml.MarkedYAMLError, text: str) -> ConfigError:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        message = f"not valid YAML: {error.problem}"
        if error.context_mark and error.context:
            message += f" ({error.context} from line {error.context_mark.line + 1})"
        typed = "".join(text.splitlines()[line - 1 : line])
        if "\t" in typed:
            message += ". Use spaces, not tabs"
        elif "\u00a0" in typed:
            message += ". The line holds no-break spaces: retype them"
        elif "mapping values" in message:
            message += ". Check the indentation, and quote any text that holds `: `"
        return self.refusal(line, message)


def boolean_hint(typed: str) -> str:
    return f'YAML reads `{typed}` as a boolean (true or false): to use it as a name, write "{typed}"'


def _is_plain(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.style


def _is_cut_short(text: str, rest: str, value: yaml.Node | None) -> bool:
    return text.count("(") > text.count(")") or (value is not None and text[-1:].isdigit() and rest.isdigit())


def _scalar(text: str) -> Any:
    if text in _NULLS:
        return None
    if text.lower() in _BOOLEANS and text in (text.lower(), text.upper(), text.title()):
        return _BOOLEANS[text.lower()]
    if len(text) <= _LONGEST_NUMBER:
        if _INTEGER.fullmatch(text):
            return int(text)
        if _DECIMAL.fullmatch(text):
            return float(text)
    return text
