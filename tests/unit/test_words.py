from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hdr_worker.choices import Status
from hdr_worker.errors import UsageError
from hdr_worker.pipeline_files.languages import load_language
from hdr_worker.pipeline_files.loading import FieldSpec, load_pipeline, unpack_pipeline
from hdr_worker.recognition.text.legal_amount.agreement import LegalAmount
from hdr_worker.recognition.text.legal_amount.decoder import Words
from hdr_worker.recognition.text.legal_amount.in_digits import in_digits
from hdr_worker.recognition.text.legal_amount.numerals import spellings, then
from hdr_worker.recognition.text.spotting import letters
from tests.readings import fused, reported, seen, slices

ENGLISH = load_language("english", Path())
RUPEES = FieldSpec(name="f", format="amount", grouping="lakh")


def words(text, language=ENGLISH):
    return Words(letters(slices(text)), language)


def rescored(places, text):
    said = words(text)
    legal = LegalAmount(RUPEES, said, said.best, (0, 0, 1, 1))
    return reported(RUPEES, decoding=fused(RUPEES, seen(*places), legal))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("Rupees Thirty Five Thousand only", "35000"),
        ("One crore twenty three lakhs forty five thousand six hundred and seventy eight", "12345678"),
        ("fifteen hundred", "1500"),
        ("Sixty-one and 40/100 DOLLARS", "61.40"),
        ("One hundred and no/100", "100"),
        ("One Million And Three Dollars And Twenty Three Cents", "1000003.23"),
        ("three hundred rupees and paise fifty only", "300.50"),
        ("Fifty cents only", "0.50"),
        ("twenty dollars and five cents", "20.05"),
        ("Ninty nine lacs fourty thousand", "9940000"),
        ("Pay Jones or bearer Rupees Eiguty Enght lakhs 88,00,000", "8800000"),
    ],
)
def test_what_the_words_say(text, value):
    assert words(text).best.value == Decimal(value)


@settings(derandomize=True, max_examples=60)
@given(st.integers(1, 10**9 - 1))
def test_every_way_to_say_a_number_is_read_back_as_it(value):
    ways = spellings(ENGLISH, value)
    assert ways
    for way in ways:
        parts = ()
        for word in way:
            parts = then(parts, word, is_scale=word in ENGLISH.scales.values())
        assert sum(parts) == value


@pytest.mark.parametrize(
    ("language", "text", "value"),
    [
        ("french", "Mille cent soixante et onze euros", "1171"),
        ("french", "deux cent quatre-vingt-dix-sept mille quatre-vingts dinars", "297080"),
        ("french", "trois cents euros et quarante centimes", "300.40"),
        ("spanish", "Mil quinientos veintitres pesos con 45/100", "1523.45"),
        ("spanish", "un millon doscientos mil pesos", "1200000"),
        ("portuguese", "Dois mil cento e cinquenta reais e vinte centavos", "2150.20"),
        ("german", "tausenddreihundertsiebenunddreissig Euro", "1337"),
        ("italian", "milleduecentoventotto/50", "1228"),
        ("italian", "tremilacentotrentuno euro", "3131"),
    ],
)
def test_other_languages(language, text, value):
    assert words(text, load_language(language, Path())).best.value == Decimal(value)


def test_a_currency_with_three_decimals_has_its_words_too():
    said = Words(letters(slices("cent vingt dinars cinq cents millimes")), load_language("french", Path()), 1000)
    assert (
        said.score(Decimal("120.500")) > max(said.score(Decimal(other)) for other in ("120", "120.050", "120500")) + 2
    )


@pytest.mark.parametrize("fraction", ["xx/100", "no/100"])
def test_a_fraction_with_no_digits_means_no_cents(fraction):
    assert rescored("451.75", f"Four hundred fifty-one and {fraction}").status is Status.REVIEW
    assert rescored("451.00", f"Four hundred fifty-one and {fraction}").status is Status.ACCEPTED


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("451 and 00/100", "451"),
        ("**1,451 dollars & 20/100", "1451.20"),
        ("451 only", "451"),
        ("451.00", None),
        ("451 Oak Road", None),
    ],
)
def test_digits_are_a_legal_amount_only_with_words_that_end_one(text, value):
    said = in_digits(text, (ENGLISH,))
    assert (said and said.best.value) == (value and Decimal(value))


def test_words_settle_a_close_digit():
    field = rescored([{"2": 0.7, "7": 0.3}, *"3,00,000"], "Seventy three lakhs only")
    assert (field.value, field.status) == ("7300000.00", Status.ACCEPTED)


@pytest.mark.parametrize(
    ("figures", "text", "said"),
    [("12,000", "Seventy thousand only", "70000.00"), ("61.78", "Sixty-one and 40/100", "61.40")],
)
def test_words_that_say_otherwise_are_named_and_offered(figures, text, said):
    field = rescored(figures, text)
    assert (field.status, field.value) == (Status.REVIEW, f"{Decimal(figures.replace(',', '')):.2f}")
    assert said in field.reason and field.value in field.reason
    assert said in [other.value for other in field.alternatives]


def test_words_do_not_overturn_sure_figures_in_silence():
    field = rescored([{"2": 0.9997, "7": 0.0003}, *"0,000"], "Seventy thousand only")
    assert field.status is Status.REVIEW


def test_words_do_not_excuse_an_altered_figure():
    assert rescored("!5,000", "Five thousand only").status is Status.REVIEW


def _pipeline(folder, language):
    (folder / "deutsch.toml").write_text(language, encoding="utf-8")
    (folder / "p.toml").write_text('extends = "cheque"\n[[field]]\nname = "amount"\nlanguage = "deutsch.toml"')
    return load_pipeline(folder / "p.toml")


def test_a_language_can_be_added_and_travels_with_the_pipeline(tmp_path):
    pipeline = _pipeline(tmp_path, "[numbers]\nzwei = 2\nsieben = 7\n[scales]\nhundert = 100\ntausend = 1000")
    language = unpack_pipeline(pipeline.pack()).fields[0].languages[0]
    assert words("siebentausendzweihundert", language).best.value == 7200


@pytest.mark.parametrize(
    ("language", "message"),
    [
        ('[numbers]\nzwei = "two"', 'key "numbers.zwei".*whole numbers'),
        ("[numbers]\nZwei = 2", '"Zwei" as one word.*small letters'),
        ("[numbers]\nf\u00fcnf = 5", "line 2.*without accents"),
        ('[numbers]\nzwei = 2\njoiners = ["und"]', "Move it above"),
        ("[number]\nzwei = 2", 'key "number": no such key'),
        ("[numbers]\nzwei = " + "2" * 5000, "too long"),
    ],
    ids=range(6),
)
def test_a_mistake_in_a_language_names_its_file_and_remedy(tmp_path, language, message):
    with pytest.raises(UsageError, match=rf"deutsch\.toml.*{message}"):
        _pipeline(tmp_path, language)


@pytest.mark.parametrize(
    ("text", "shown"),
    [("two lakh sixty thousand", True), ("twr lakh sixly thousnd", True), ("two lakh mqmqm thousand", False)],
)
def test_a_value_is_shown_only_if_none_of_its_words_is_illegible(text, shown):
    assert words(text).shows_every_word(Decimal(260_000)) == shown


@pytest.mark.parametrize(
    ("figures", "text"),
    [("2,000", "Two thousand crore only"), ("5,000", "Five thousand million only"), ("45", "Two lakh crore only")],
)
def test_words_with_a_scale_of_scales_vouch_for_no_other_value(figures, text):
    assert rescored(figures, text).status is Status.REVIEW


def test_words_for_cents_alone_vouch_for_no_whole_amount():
    assert rescored("50", "fifty cents only").status is Status.REVIEW
    assert rescored("0.75", "seventy five cents only").value == "0.75"
