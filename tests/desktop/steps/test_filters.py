from testtwice.plan.schema import Filter

KEY = "external.0.where.0"


def test_a_filter_can_say_is_not_and_is_missing(reviewer, study):
    del study.plan["matching"]
    study.external["site"] = ["Oslo", "Lyon", "Graz", ""] * 15
    reviewer.will_choose(study.write())
    reviewer.menu("Open…")
    reviewer.step("Data")
    reviewer.add_filter("external.0.where", "site")
    reviewer.pick(f"{KEY}.mode", "is not")
    assert reviewer.study.findings is None
    reviewer.tick_values(f"{KEY}.not_in", "Oslo", "Graz")
    assert reviewer.results.groups.external.n == 30
    assert reviewer.table("external.0:flow")["Left out unless site is other than Oslo or Graz"] == ["−30"]
    reviewer.pick(f"{KEY}.mode", "is missing")
    assert reviewer.results.groups.external.n == 15
    reviewer.pick(f"{KEY}.mode", "is not missing")
    assert reviewer.results.groups.external.n == 45
    reviewer.pick(f"{KEY}.column", "age")
    assert reviewer.study.plan.external[0].where == (Filter("age", missing=False),)
    reviewer.pick(f"{KEY}.mode", "is between")
    reviewer.type(f"{KEY}.min", "60")
    assert reviewer.results.groups.external.n == (study.external["age"] >= 60).sum()
