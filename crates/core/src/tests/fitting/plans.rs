//! How seldom the largest fits give up.

use super::*;
use crate::private::fit::pass::Pass;
use crate::private::fit::plan::Plan;
use crate::scale::Scale;

#[test]
fn extreme_weights_on_a_wide_table_seldom_make_a_fit_give_up() {
    let mut table = Table::noisy(6000, 40, 11).relabelled(1, |row| row[0]);
    table.x[(5, 3)] = 300.0;
    let weights =
        Vec::from_iter((0..6000).map(|row| if row == 0 { 1e-4 } else { f64::from(1 + row % 3) }));
    let case = table.fitting(table.partitions()[0], 0.0, Some(weights.clone()));
    let Task::Fit(fit) = &case.job.task else { unreachable!() };
    assert!(
        Plan::new(fit, None).unwrap().precision.scaled_cells.is_none(),
        "σ′·x is to go unrounded"
    );
    hooks::WRAP_CHANCE.set(0.0);
    let fitted = combine_fit(&case.job, case.run(1).unwrap().shares.each_ref()).unwrap();
    let chance = hooks::WRAP_CHANCE.get() / f64::from(fitted.passes + 1);
    assert!(chance < MOST_WRAP_CHANCE, "{chance:e}");
    assert_terms(&fitted, 6000, &table.plain_fit(0.0, Some(&weights)), 0..41);
}

/// Of giving up, in one pass.
const MOST_WRAP_CHANCE: f64 = 1.0 / 65536.0;

fn planned(rows: usize, columns: usize, bounds: FitBounds, l2: f64) -> Fit {
    Fit::new(
        Partition::Vertical { rows, columns: [columns / 2, columns - columns / 2] },
        [bounds; 2],
    )
    .with_l2(l2)
}

#[test]
fn the_rows_leave_some_of_the_chance_of_giving_up_at_every_size() {
    let sizes = [1, 100, 5000, 100_000, 1_000_000, 10_000_000, 20_000_000];
    for (rows, columns) in
        sizes.into_iter().flat_map(|rows| [1, 30, 400].map(|columns| (rows, columns)))
    {
        for (norm, weights) in
            (0..=17).flat_map(|norm| [None, Some(4), Some(8), Some(16)].map(|w| (norm, w)))
        {
            let fit = planned(
                rows,
                columns,
                FitBounds { rows: norm, weights, ..FitBounds::default() },
                0.0,
            );
            let plan = Plan::new(&fit, None).unwrap();
            assert!(plan.wrap_allowance() > MOST_WRAP_CHANCE / 4.0, "{fit:?}");
            assert!(plan.precision.data.min(plan.precision.sigmoid) >= Scale(30), "{fit:?}");
            assert!(plan.precision.slopes >= Scale(24), "{fit:?}");
            let logits = Pass::new(&plan, Fit::MOST_PASSES, None).logits();
            assert!(logits.scale.0 + logits.bound <= 118, "{fit:?}");
        }
    }
}

/// A small table goes through all the passes of the largest plans, while each guard is counted.
#[test]
fn the_largest_plans_give_up_as_seldom_as_they_say() {
    let (table, rows) = (Table::noisy(40, 6, 1), 20_000_000);
    for (l2, weights) in [(0.0, None), (0.0, Some(16)), (1e4, Some(16))] {
        let mut case = table.fitting(table.partitions()[0], l2, weights.map(|_| vec![1.0; 40]));
        let fit =
            planned(40, 6, FitBounds { rows: 14, means: 4, weights, has_indicators: true }, l2);
        case.job.task = Task::Fit(fit);
        hooks::PLANNED_ROWS.set(Some(rows));
        hooks::WRAP_CHANCE.set(0.0);
        let outcome = case.shares(1, &|_, _, message| message);
        let plan = Plan::new(&fit, None).unwrap();
        hooks::PLANNED_ROWS.set(None);
        assert_eq!(outcome.unwrap().0[0].passes(), Some(Fit::MOST_PASSES));
        // The results, and a search for aliased terms, count as a pass each.
        let of_matrices = hooks::WRAP_CHANCE.get() / f64::from(Fit::MOST_PASSES + 2);
        let chance = of_matrices + plan.precision.wrap_chance(&plan.bounds);
        assert!(chance < MOST_WRAP_CHANCE, "{chance:e} for {fit:?}");
    }
}
