"""A config file's YAML, read as a person means it.

YAML 1.1 takes `024` for 20 and `12:00:00` for 43200, keeps the last of two equal keys, and expands
aliases without limit. Hydra reads UTF-8 alone. So Hydra gets its files from here.
"""

import re
from pathlib import Path
from typing import Any

import yaml

from models.parameters import InputError
from pipeline.config.as_typed import is_path, number_or_text
from pipeline.tables.delimited import encoding_of, western_encoding

# Aliases may make a file so many times as large, or add so many values.
MOST_GROWTH, MOST_ADDED = 30, 10_000
_TAG = "tag:yaml.org,2002:"
_QUOTES = "A Windows path takes single quotes, or none. Example: path: 'C:\\temp\\new.csv'"


def read_yaml(file: Path) -> dict[str, Any]:
    text = text_of(file)
    loader = _Loader(text)
    loader.name = str(file)
    try:
        root = loader.get_single_node()
        if root is None:
            return {}
        sizes: dict[yaml.Node, int] = {}
        size = _checked(root, text, sizes)
        if size > max(MOST_GROWTH * len(sizes), len(sizes) + MOST_ADDED):
            raise _WrongError(f"its aliases make {size:,} values out of {len(sizes):,}. Use fewer.")
        written = loader.construct_document(root)
    except (_WrongError, yaml.YAMLError, ValueError) as error:
        reason = " ".join(str(error).split())
        hint = f". {_QUOTES}" if "escape" in reason else ""
        raise InputError(f"Cannot read {file}: {reason}{hint}") from None
    except LookupError:
        raise InputError(f"Cannot read {file}: a value does not fit its !! tag.") from None
    except RecursionError:
        raise InputError(f"Cannot read {file}: its brackets go too deep.") from None
    if not isinstance(written, dict):
        kind = "a list" if isinstance(written, list) else "one value"
        raise InputError(f"{file} is {kind}: it takes keys and values. Example: rates.theta: 2%")
    return written


class _WrongError(Exception):
    pass


class _Loader(yaml.SafeLoader):
    def number(self, node: Any) -> Any:
        value = yaml.SafeLoader.yaml_constructors[node.tag](self, node)
        return number_or_text(node.value, value)


for _name in ("int", "float"):
    _Loader.add_constructor(_TAG + _name, _Loader.number)
_Loader.add_constructor(_TAG + "timestamp", _Loader.construct_yaml_str)
_Loader.add_constructor(_TAG + "set", _Loader.construct_undefined)
# OmegaConf writes a `Path` with one of these tags.
for _name in ("Path", "PosixPath", "WindowsPath"):
    _Loader.add_constructor(
        f"{_TAG}python/object/apply:pathlib.{_name}",
        lambda loader, node: str(Path(*loader.construct_sequence(node))),
    )


def text_of(file: Path) -> str:
    content = file.read_bytes()
    encoding = encoding_of(content)
    if not encoding.startswith("utf"):  # a few names are too few to tell a code page by
        encoding = western_encoding(content)
    try:
        return content.decode(encoding).removeprefix("\ufeff")
    except UnicodeDecodeError:
        raise InputError(f"Cannot read {file}: its text is damaged. Save it as UTF-8.") from None


def _checked(node: yaml.Node, text: str, sizes: dict[yaml.Node, int], key: str = "") -> int:
    """How many values the node stands for. Its keys become text, so `no` and `1.10` are names."""
    line = f"line {node.start_mark.line + 1}"
    if node in sizes:
        if not sizes[node]:
            raise _WrongError(f"the anchor in {line} holds an alias of itself.")
        return sizes[node]
    sizes[node], size = 0, 1
    if isinstance(node, yaml.MappingNode):
        seen = set()
        for name, value in node.value:
            if not isinstance(name, yaml.ScalarNode):
                raise _WrongError(f"a key in {line} is a list or a mapping.")
            if name.tag != _TAG + "merge":
                name.tag = _TAG + "str"
                if name.value in seen:
                    raise _WrongError(
                        f"line {name.start_mark.line + 1} gives {name.value} a second time. Rename "
                        "it, or drop one of the two."
                    )
                seen.add(name.value)
            size += _checked(value, text, sizes, f"{key}.{name.value}")
    elif isinstance(node, yaml.SequenceNode):
        size += sum(_checked(item, text, sizes, key) for item in node.value)
    elif isinstance(node, yaml.ScalarNode) and node.style == '"' and is_path(key):
        written = text[node.start_mark.index : node.end_mark.index].replace("\\\\", "")
        if escape := re.search(r"\\[0abtnvfreN_LP]", written):
            raise _WrongError(f"in {line}, {escape[0]} in double quotes is an escape. {_QUOTES}")
    sizes[node] = size
    return size
