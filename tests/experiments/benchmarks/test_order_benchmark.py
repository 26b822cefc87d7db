import numpy as np
import pytest

from experiments.benchmarks.order import false_alarm_table, power_table
from experiments.benchmarks.order_controls import Shop, dealt
from tkus.analysis.controls import shuffled

SHOP = Shop(customers=400, items=60).generate(np.random.default_rng(0))


def test_the_controls_move_whole_baskets_and_only_as_far_as_they_may():
    def baskets(database, groups):
        contents = (sorted(basket) for sequence in database for basket in sequence)
        return sorted(zip(groups, contents, strict=True))

    customers = [number for number, sequence in enumerate(SHOP) for _ in sequence]
    weeks = SHOP.clock.ticks // (7 * 86_400)
    for control, groups in (shuffled, customers), (dealt, weeks):
        copy = control(SHOP, np.random.default_rng(1))
        assert baskets(copy, groups) == baskets(SHOP, groups)
        assert list(copy) != list(SHOP)


@pytest.mark.slow
def test_the_tables_count_what_was_found():
    power = power_table({"shop": SHOP}, range(1))
    assert [row[1] for row in power.rows] == ["30d", "none"]
    assert power.rows[0][2] == "10.0"
    alarms = false_alarm_table({"shop": SHOP}, range(1))
    assert alarms.rows == [["shop, shuffled", 0, 0], ["shop, dealt", 0, 0]]
