from testtwice.core.cautions import WITHHELD
from testtwice.plan.keys import without_values
from testtwice.plan.schema import External, Filter, Plan


def test_a_withheld_filter_still_says_whether_it_keeps_or_leaves_out():
    rules = Filter("id", not_in=("e017", "e018")), Filter("id", ("e001",)), Filter("born", min="1950-01-02")
    printed = without_values(Plan(external=(External(where=rules),)), [f"external.0.where.{at}" for at in range(3)])
    assert printed.external[0].where == (
        Filter("id", not_in=(WITHHELD,)),
        Filter("id", (WITHHELD,)),
        Filter("born", (WITHHELD,)),
    )
