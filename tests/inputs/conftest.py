import pytest
from helpers import write

import urpm


@pytest.fixture
def load(tmp_path):
    """Loads a spec, after saving files beside it: `od_csv="..."` is od.csv."""

    def loaded(spec, **files):
        for name, content in files.items():
            write(tmp_path, content, ".".join(name.rsplit("_", 1)))
        return urpm.load(write(tmp_path, spec))

    return loaded


@pytest.fixture
def costs():
    """Gives the expected cost of opening each single site that can serve everyone."""

    def of(network, **options):
        plans = urpm.solve(network, 1, top=99, **options).plans
        return {plan.sites[0]: pytest.approx(plan.expected_cost) for plan in plans}

    return of


@pytest.fixture
def refusal(load):
    """Gives the message with which a spec is refused. It takes what `load` takes."""

    def message(spec, **files):
        with pytest.raises(urpm.InputError) as error:
            load(spec, **files)
        return str(error.value)

    return message
