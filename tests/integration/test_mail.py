"""The search for a postcode, on generated envelopes."""

import numpy as np
import pytest

from hdr_worker.choices import Policy, Status
from hdr_worker.pipeline_files.loading import load_pipeline, unpack_pipeline
from hdr_worker.recognition.text.spans import code_spans
from hdr_worker.training.synth.documents import Document
from tests.readings import read


def letter(*address, printed=False, size=26):
    """Return an envelope with a sender, a postmark and sorting bars."""
    sheet = Document(900, 480, seed=2)
    sheet.print("Dayton OH 45302", 36, 50, 12)
    sheet.print("MAILED FROM ZIP CODE 45377", 560, 60, 10)
    for row, text in enumerate(address):
        (sheet.print if printed else sheet.write)(text, 300, 230 + 2.1 * size * row, size)
    for x in (400, 412, 424, 436, 448, 520, 532, 544, 556, 568):
        sheet.canvas.stroke(sheet.canvas.print, [np.array([[x, 440], [x, 462]], np.float32)], 2)
    return sheet.image((247, 243, 233))


def listing(folder, text):
    (folder / "codes.csv").write_text(text, encoding="utf-8")
    (folder / "mail.toml").write_text('extends = "postal-us"\n[[field]]\nname = "postcode"\nvalues = "codes.csv"\n')
    return load_pipeline(str(folder / "mail.toml"))


@pytest.mark.parametrize("policy", [Policy.FAST, Policy.BALANCED])
@pytest.mark.parametrize("code", ["80264 - 3572", "80264 3572"])
def test_all_nine_digits_are_read_however_they_are_parted(code, policy):
    assert read(letter("Water Works", f"Denver CO  {code}"), "postal-us", policy)["postcode"].value == "802643572"


def test_a_small_code_is_found():
    assert read(letter("Water Works", "Denver CO  80264", size=8), "postal-us")["postcode"].value == "80264"


def test_a_printed_address_is_read_past_its_house_and_box_numbers():
    page = letter("10418 Harbor Street", "Denver CO 80264", "PO Box 20417", printed=True, size=13)
    field = read(page, "postal-us")["postcode"]
    assert (field.value, field.status) == ("80264", Status.ACCEPTED)


@pytest.mark.parametrize(
    ("pipeline", "address", "code"),
    [
        ("postal-de", ["Postfach 10418", "10437 Berlin", "Deutschland"], "10437"),
        ("postal-br", ["Rua das Flores 120", "01310-100 São Paulo SP"], "01310100"),
        ("postal-gb", ["12 High Street", "LEEDS LS10 4AP", "United Kingdom"], "LS10 4AP"),
        ("postal-ca", ["90 Main Street", "OTTAWA ON  K1A 0B1"], "K1A 0B1"),
    ],
)
def test_the_codes_of_further_countries_are_read(pipeline, address, code):
    field = read(letter(*address, printed=True, size=15), pipeline)["postcode"]
    assert (field.value, field.status) == (code, Status.ACCEPTED)


@pytest.mark.parametrize("last", ["GERMANY", "Allemagne", "Etats-Unis"])
def test_a_letter_to_another_country_gives_no_accepted_code(last):
    field = read(letter("Musterweg 12", "Berlin 10437", last, printed=True, size=15), "postal-us")["postcode"]
    assert (field.value, field.status is Status.ACCEPTED) == ("10437", last == "Etats-Unis")


def test_bars_postmarks_and_words_are_not_accepted():
    assert read(letter("SOLIS", "BOISE"), "postal-us")["postcode"].status is Status.REVIEW


@pytest.mark.parametrize(
    ("text", "found"),
    [("Indore 452 009", ["452 009"]), ("Pune-411001.", ["411001"]), ("01-12-09", []), ("98765 432100", [])],
)
def test_dates_and_longer_numbers_hold_no_code(text, found):
    assert [text[start:end] for start, end in code_spans(text, (6,))] == found


def test_a_code_that_is_written_twice_is_no_rival_of_itself():
    field = read(letter("Denver CO  80264", "80264"), "postal-us")["postcode"]
    assert (field.value, field.status) == ("80264", Status.ACCEPTED)


def search(folder, name, keys=""):
    (folder / "own.toml").write_text(f'[[field]]\nname = "{name}"\nfind = "search"\nlength = 5\n{keys}')
    return load_pipeline(folder / "own.toml")


def test_the_words_for_mail_steer_no_other_search_but_a_pipelines_own_do(tmp_path):
    page = letter("Our ref 20417", printed=True, size=14)[300:]
    assert read(page, search(tmp_path, "order"))["order"].status is Status.ACCEPTED
    avoided = read(page, search(tmp_path, "order", 'not_after = "ref"'))["order"]
    assert avoided.status is Status.REVIEW


def test_a_search_for_a_postcode_that_was_written_or_stored_for_an_earlier_release_keeps_its_words(tmp_path):
    other = search(tmp_path, "order")
    assert unpack_pipeline(other.pack()) == other
    as_released = other.pack().replace(b'"not_after":[],', b"")
    page = letter("Denver CO 80264", "PO Box 20417", printed=True, size=13)
    for pipeline in (search(tmp_path, "zip"), unpack_pipeline(as_released)):
        (field,) = read(page, pipeline).values()
        assert field.value == "80264"


@pytest.mark.parametrize(
    "text",
    [
        "zip,town,state\n80264,Denver,CO\n80284,Cañon City,CO\n80284,Golden,CO\n80285\n",
        '"80264";"Denver"\n"80284";"Cañon City"\n"80284";"Golden"\n80285;\n',
        "80264 Denver  # the capital\n80284\tCañon City\n80284 Golden\n80285\n",
    ],
)
def test_a_list_may_name_the_towns(tmp_path, text):
    (spec,) = unpack_pipeline(listing(tmp_path, text).pack()).fields
    assert spec.allowed == {"80264", "80284", "80285"}
    assert dict(spec.towns) == {"80264": ("Denver",), "80284": ("Cañon City", "Golden")}


def test_the_town_bears_a_code_out_or_speaks_against_it(tmp_path):
    pipeline = listing(tmp_path, "80264,Denver\n80284,Lakewood\n")
    right, wrong = (
        read(letter("Water Works", f"{town} CO 80264-3572", printed=True, size=14), pipeline)["postcode"]
        for town in ("Denver", "Lakewood")
    )
    assert (right.value, right.status) == ("802643572", Status.ACCEPTED)
    assert wrong.reason == "The town seems to be Lakewood, but the list has Denver for 80264."
