import json

import pytest

from hdr_worker.choices import Policy
from hdr_worker.cli import main, startup
from hdr_worker.intake.order import PinnedOrder, make_order
from hdr_worker.model_folder import find_model, model_version
from hdr_worker.settings import load_settings
from tests.review_server import store_slip
from tests.site import own_model


@pytest.fixture
def hdr(monkeypatch, capsys):
    """Runs a command in this process, whose signals and logging it leaves alone."""
    monkeypatch.setattr(startup, "start", load_settings)

    def run(*words, expect=0):
        monkeypatch.setattr("sys.argv", ["hdr", *map(str, words)])
        with pytest.raises(SystemExit) as ending:
            main()
        output = capsys.readouterr()
        assert ending.value.code == expect, output.err
        return output

    return run


def test_correct_checks_the_value_and_respects_a_colleague(site, hdr):
    store_slip(site)
    assert "exactly one" in hdr("correct", 3, "1", "--blank", expect=2).err
    assert "no field 9" in hdr("correct", 9, "1", expect=1).err
    assert "add --force" in hdr("correct", 3, "123", expect=2).err
    row = json.loads(hdr("correct", 3, "123", "--force", "--name", "first", "--json").out)
    assert (row["value"], row["machine_value"], row["reviewer"]) == ("123", "004512", "first")
    assert "first has set field 3 to 123" in hdr("correct", 3, "--undo", "--name", "second", expect=1).err
    assert "review" in hdr("correct", 3, "--undo", "--replace", "--name", "second").out
    hdr("correct", 1, "--confirm")
    hdr("correct", 2, "--blank")
    assert "no value to confirm" in hdr("correct", 2, "--confirm", expect=2).err
    assert site.sql("SELECT value, status FROM current_fields ORDER BY position") == [
        ("451.00", "confirmed"),
        (None, "confirmed"),
        ("004512", "review"),
    ]


def test_the_default_model_is_chosen_and_restored_under_a_running_intake(each_database, site, hdr, tmp_path):
    running = PinnedOrder(site.database, make_order("field", Policy.FAST, None, None, None))
    shipped, own = model_version(find_model()), model_version(own_model(tmp_path / "own"))
    (own_model(tmp_path / "cut") / "knn.npz").write_bytes(b"cut")
    assert "damaged" in hdr("model", "use", tmp_path / "cut", expect=2).err
    assert "has always been" in hdr("model", "restore", expect=2).err
    assert running.recipe().model_version == shipped

    hdr("model", "use", tmp_path / "own")
    assert running.recipe().model_version == own
    assert "already" in hdr("model", "use", own).err
    rows = map(json.loads, hdr("model", "list", "--json").out.splitlines())
    assert {row["version"]: (row["default"], row["shipped"]) for row in rows} == {
        own: (True, False),
        shipped: (False, True),
    }
    hdr("model", "restore")
    assert running.recipe().model_version == shipped
    assert f"*  {shipped}" in hdr("model", "list").out
    hdr("model", "restore")
    assert running.recipe().model_version == own
    hdr("model", "use", "default")
    assert running.recipe().model_version == shipped
