import math
import re
import struct
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from turbine_controller.link.messages import FIELDS, Kind, Message, RefusedError, decode, encode

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)
numbers = st.integers(0, 2**32 - 1)


@st.composite
def messages(draw):
    kind = draw(st.sampled_from(Kind))
    values = st.tuples(*[st.floats(-1e12, 1e12)] * len(FIELDS[kind]))
    return Message(kind, draw(numbers), draw(numbers), draw(values))


@seeded
@given(messages())
def test_a_message_survives_the_wire(message):
    assert decode(encode(message)) == message


@seeded
@given(messages(), st.integers(0, 260), st.integers(0, 8), st.binary(max_size=8))
def test_a_damaged_frame_is_refused_or_is_exactly_some_sound_message(message, at, cut, patch):
    frame = encode(message)
    frame = frame[:at] + patch + frame[at + cut :]
    try:
        decoded = decode(frame)
    except RefusedError:
        return
    assert encode(decoded) == frame
    assert all(map(math.isfinite, decoded.values))


@pytest.mark.parametrize("value", [math.nan, math.inf, -1e300])
def test_a_wild_value_is_refused_by_its_name(value):
    with pytest.raises(RefusedError, match="its delay_s is"):
        decode(encode(Message(Kind.COMMAND, 1, 0, (1.0, value))))


def test_another_version_is_refused_with_both_numbers():
    with pytest.raises(RefusedError, match="version is 2, and this release reads 1"):
        decode(struct.pack("<4sHHII", b"FOWF", 2, 3, 1, 0))


def test_the_protocol_page_lists_the_measurement_as_it_is_sent():
    page = (Path(__file__).parents[3] / "docs" / "protocol.md").read_text()
    listed = {}
    for first, names in re.findall(r"^\| (\d+)(?:–\d+)? \| (`\w+`(?:, `\w+`)*) \|", page, re.M):
        listed |= dict(enumerate(re.findall(r"\w+", names), int(first)))
    assert listed == dict(enumerate(FIELDS[Kind.MEASUREMENT]))
