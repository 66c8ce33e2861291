"""A change of champion takes two writes to MLflow, and a run may be killed before either."""

import pytest

from gridprior.tasks.registry.client import Registry
from gridprior.tasks.registry.promotion.changes import note_outside_change, set_champion
from gridprior.tasks.registry.promotion.standing import AUTOMATIC


@pytest.mark.parametrize(("killed_at", "champions"), [("set_alias", [1]), ("record", [1, 2])])
def test_a_promotion_that_is_cut_short_is_not_taken_for_a_persons_choice(
    workspace, registry, monkeypatch, killed_at, champions
):
    def kill(*_):
        raise KeyboardInterrupt

    models = registry(workspace)
    with monkeypatch.context() as patched:
        patched.setattr(Registry, killed_at, kill)
        with pytest.raises(KeyboardInterrupt):
            set_champion(models, models.version("demand", 2), by=AUTOMATIC, why="It passed.")
    note_outside_change(models, "demand")
    decisions = models.decisions("demand")
    assert [(one.version, one.by, one.held_until) for one in decisions] == [(n, AUTOMATIC, None) for n in champions]
    assert models.version("demand", "champion").number == champions[-1]
