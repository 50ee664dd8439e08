"""SDF's parameter passing: the `<experimental:params>` of an `<include>`."""

from xml.etree.ElementTree import Element

from dps_ros.errors import InputError
from dps_ros.robots.descriptions.sdf_elements import named

PARAMS = "experimental:params"
_ONLY_SEEN = ("visual", "light", "material")
"""The purely visual tags. No force depends on them, and a missing mesh may have removed one."""


def apply_params(params: Element, model: Element) -> None:
    """Add, modify, replace or remove the elements of an included model that `params` names."""
    for change in params:
        path = list(filter(None, change.attrib.pop("element_id", "").split("::")))
        is_new, parent = change.get("action") == "add", model
        for name in path if is_new else path[:-1]:
            parent = _child(parent, change, name)
        if is_new:
            _act(parent, None, change)
        elif change.tag in _ONLY_SEEN:
            continue
        elif "action" in change.attrib:
            _act(parent, _child(parent, change, path[-1] if path else "", change.tag), change)
        else:
            target = _child(parent, change, path[-1] if path else "", change.tag)
            for part in change:
                _act(target, _counterpart(target, part), part)


def _child(parent: Element, change: Element, name: str, tag: str = "*") -> Element:
    for child in parent.findall(tag):
        if child.get("name") == name:
            return child
    raise InputError(f"<{change.tag}> in <{PARAMS}>: {named(parent)} has no element '{name}'")


def _counterpart(parent: Element, part: Element) -> Element | None:
    name = part.get("name")
    return next(
        (child for child in parent.findall(part.tag) if name in (None, child.get("name"))), None
    )


def _act(parent: Element, target: Element | None, change: Element) -> None:
    match action := change.attrib.pop("action", None):
        case "add" | "replace":
            if target is not None and (action == "replace" or "name" not in change.attrib):
                parent.remove(target)
            parent.append(change)
        case "modify" if target is not None:
            _modify(target, change)
        case "remove" if target is not None:
            _remove(parent, target, change)
        case "modify" | "remove":
            if change.tag not in _ONLY_SEEN:
                raise InputError(f"<{PARAMS}>: {named(parent)} has no {named(change)} to {action}")
        case _:
            raise InputError(f"<{change.tag}> in <{PARAMS}>: has no action that SDF knows")


def _modify(target: Element, change: Element) -> None:
    target.attrib |= change.attrib
    target.text = change.text or target.text
    for part in change:
        if (inner := _counterpart(target, part)) is None:
            target.append(part)  # Gazebo has every element, at its default.
        else:
            _modify(inner, part)


def _remove(parent: Element, target: Element, change: Element) -> None:
    """Remove the whole `target`, or only the parts of it that the change lists."""
    if not len(change):
        parent.remove(target)
    for part in change:
        if (inner := _counterpart(target, part)) is not None:
            target.remove(inner)
