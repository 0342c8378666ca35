"""The rules that say which differences between two surfaces would break a user's work."""

import math

from tests.compatibility.entries import owner_of

# Facts that must stay as they are, once a release has stated them.
_FIXED = ("is", "position", "default", "repeatable")
# Lists that may grow, but not shrink.
_GROWING = ("passed_by", "bases", "spelt", "accepts")
# Demands on the user, which may be dropped but not added.
_DUTIES = ("required", "abstract")


def find_breaks(released, current):
    """A sentence for each way in which `current` fails something written against `released`."""
    breaks = []
    matched = set()
    for name, facts in released.items():
        current_name = _counterpart(name, facts, current)
        if current_name:
            matched.add(current_name)
            breaks += [f"{name}: {change}" for change in _changes(facts, current[current_name])]
        elif owner_of(name) in current or not owner_of(name):
            breaks.append(f"{name}: removed")
    for name, facts in current.items():
        # Nothing written against the release can use what lies within a new thing.
        if name in matched or owner_of(name) not in released:
            continue
        duties = [duty for duty in _DUTIES if facts.get(duty)]
        if duties:
            breaks.append(f"{name}: new, and {duties[0]}")
        elif released[owner_of(name)].get("overridable"):
            breaks.append(f"{name}: new, so plugins that override the method do not take it")
    return breaks


def _counterpart(name, facts, current):
    """The entry's present name, or None if it has gone."""
    is_positional_only = facts.get("passed_by") == ["position"]
    if name in current and not is_positional_only:
        return name
    # A positional-only parameter may be renamed, and a flag may gain a longer spelling.
    for sibling, sibling_facts in current.items():
        if owner_of(sibling) != owner_of(name):
            continue
        if is_positional_only and sibling_facts.get("position") == facts["position"]:
            return sibling
        if set(facts.get("spelt", ())) & set(sibling_facts.get("spelt", ())):
            return sibling
    return None


def _changes(before, now):
    for fact in _FIXED:
        if fact in before and fact not in now:
            yield f"lost its `{fact}`"
        elif fact in before and now[fact] != before[fact]:
            yield f"`{fact}` changed from {before[fact]!r} to {now[fact]!r}"
    for fact in _GROWING:
        for value in before.get(fact, ()):
            if value not in now.get(fact, ()):
                yield f"`{fact}` lost {value}"
    for duty in _DUTIES:
        if now.get(duty) and not before.get(duty):
            yield f"is now {duty}"
    old_limits = before.get("limits", {})
    new_limits = now.get("limits", {})
    sides = zip(_strictness(old_limits), _strictness(new_limits), strict=True)
    if any(new_side > old_side for old_side, new_side in sides):
        yield f"`limits` narrowed from {old_limits} to {new_limits}"


def _strictness(limits):
    """A key for each end of the value and of its length, which is larger if it allows less."""
    lowest = limits.get("gt", limits.get("ge", -math.inf))
    highest = limits.get("lt", limits.get("le", math.inf))
    return [
        (lowest, "gt" in limits),
        (-highest, "lt" in limits),
        limits.get("min_length", 0),
        -limits.get("max_length", math.inf),
    ]
