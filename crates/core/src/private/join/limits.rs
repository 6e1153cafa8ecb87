//! The owners' disclosure limits, on rows that neither sees. Each gives a secret bit.
//!
//! A bit about an owner's column depends on that column and the presence bits alone, and comes
//! from a comparison. So nothing that the other owner puts in can cancel it.

use super::moments::{COUNT_BITS, totals};
use super::report::Breach;
use super::table::Paired;
use crate::error::Result;
use crate::job::join::{Column, ColumnLimits, Gaps, HiddenJoin, PlacedColumn};
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Fixed, Pending};
use crate::private::sharing::session::Session;
use crate::scale::Scale;

/// Of a block's sum of squares. A column whose total is under 2^LEAST_EXPONENT is aliased anyway.
pub const SQUARES_SCALE: Scale = Scale(60);
const LEAST_EXPONENT: i32 = -46;
const SHARE_SCALE: Scale = Scale(30);
const THRESHOLD_SCALE: Scale = Scale(40);

/// Numbers that are negative where a limit is broken, and what that would mean.
#[derive(Default)]
pub struct Checks {
    margins: Vec<(Fixed, Vec<Breach>)>,
    /// Counts that may be zero, and otherwise must be at least the number that is given.
    counts: Vec<(Fixed, i128, Breach)>,
}

/// The outcome of all checks.
pub struct Ruling {
    /// For each of [`Breach::all`], whether it occurred.
    pub failures: Fixed,
    /// Whether any did, and whether the table has too few rows or too many.
    pub is_refused: Fixed,
    pub has_wrong_size: Fixed,
}

/// How unevenly a column's squares lie over the blocks of rows: the sum of the blocks' squared
/// shares, and the square of their sum. If k rows make up a share ρ, the ratio is at least ρ²/k.
pub struct Concentration {
    of_blocks: Fixed,
    of_total: Fixed,
}

impl Checks {
    /// For a table of that many `rows`, which `overflows` if more matched than it has room for.
    pub fn of_rows(
        session: &Session<'_, '_>,
        join: &HiddenJoin,
        rows: &Fixed,
        overflows: &Fixed,
    ) -> Checks {
        let mut checks = Checks::default();
        checks.at_least(session, rows, join.limits.rows.max(1), Breach::Rows);
        checks.margins.push((overflows.negated(), vec![Breach::Size]));
        checks
    }

    pub fn at_least(
        &mut self,
        session: &Session<'_, '_>,
        counts: &Fixed,
        least: usize,
        breach: Breach,
    ) {
        let least = Fixed::repeated(
            session.role,
            least.min(HiddenJoin::LARGEST_LIMIT) as f64,
            counts.rows(),
            counts.scale,
        );
        self.margins.push((counts.minus(&least), vec![breach; counts.rows()]));
    }

    pub fn nonnegative(&mut self, margin: Fixed, breach: Breach) {
        self.margins.push((margin, vec![breach]));
    }

    /// The limits on the 0/1 features, and on given references. `sums` are whole numbers for
    /// indicators, and at `data_scale` for the rest.
    pub fn of_indicators(
        &mut self,
        join: &HiddenJoin,
        sums: &Fixed,
        data_scale: Scale,
        lacks_rows: &Fixed,
    ) {
        let whole =
            |feature: usize| sums.pick(|all| vec![all[feature].shifted(127 - data_scale.0 as u32)]);
        for placed @ PlacedColumn { origin, limits, column, features } in &join.columns() {
            let (least, breach) = (limits.least_of_a_kind(), Breach::of(*origin).cell_rows);
            let gaps =
                sums.pick(|all| vec![placed.marker().map_or(Fp::ZERO, |marker| all[marker])]);
            let (observed, mut counts) = (whole(0).minus(&gaps), Vec::new());
            if let Column::Binary(_) = column {
                counts.extend([whole(features.start), observed.minus(&whole(features.start))]);
            }
            if let Column::Number(Gaps::Flagged) | Column::Binary(Gaps::Flagged) = column {
                counts.extend([gaps, observed]);
            }
            self.counts.extend(
                counts
                    .into_iter()
                    .filter(|_| least > 1 && !join.admits_rare_cells)
                    .map(|own| (own, least as i128, breach)),
            );
            if let Column::Categories { reference: Some(place), .. } = column {
                let lacks_rows = lacks_rows.gather(&[features.start + place]);
                self.nonnegative(lacks_rows.negated(), Breach::of(*origin).reference);
            }
        }
    }

    /// That the ratio of entry `place` of a [`Concentration`] is under `most`.
    pub fn spread_out(
        &mut self,
        concentration: &Concentration,
        place: usize,
        most: f64,
        breach: Breach,
    ) {
        let [blocks, total] =
            [&concentration.of_blocks, &concentration.of_total].map(|own| own.gather(&[place]));
        let scale = total.scale + THRESHOLD_SCALE;
        // A little under it, for the rounding of the shares.
        self.nonnegative(
            total.widened(0.9999 * most, scale).minus(&blocks.widened(1.0, scale)),
            breach,
        );
    }
}

/// The ratio of a [`Concentration`] from which a column may break its owner's limit on outliers.
pub fn outlier_threshold(limits: ColumnLimits) -> Option<f64> {
    limits.outlier_limit().map(|(few, share)| share * share / few as f64)
}

/// The least ratio of a column that sets too few rows apart. Among n rows, k that differ from
/// all the rest make up at least 1 − k/n of the variance, and the ratio is never under 0.46/k.
pub fn rarity_threshold(join: &HiddenJoin, limits: ColumnLimits) -> Option<f64> {
    let few = limits.cell_rows.checked_sub(1).filter(|&few| few > 0)? as f64;
    let share = (1.0 - few / join.limits.rows.max(1) as f64).max(0.0);
    Some((share * share).max(0.46) / few)
}

impl Session<'_, '_> {
    /// Three flights, from sums of squares with a row for each block. No column's total is above
    /// 2^`bits`.
    pub async fn concentration(&mut self, squares: &Fixed, bits: i32) -> Result<Concentration> {
        let normalisers =
            self.normalisers(&totals(squares), LEAST_EXPONENT..bits.max(COUNT_BITS) + 1).await?;
        let normalisers = self.open_whole(normalisers).await?;
        let normalisers = normalisers.pick(|own| own.repeat(squares.rows()));
        let shares = self.row_products(&squares.as_column(), &normalisers).await?;
        let shares = Fixed {
            columns: squares.columns,
            ..self.open_rounded(shares, 2.0, SHARE_SCALE).await?
        };
        let pending = [
            self.row_squares(&shares.transposed()).await?,
            self.row_squares(&totals(&shares)).await?,
        ];
        let [of_blocks, of_total] = self.open_all(pending).await?;
        Ok(Concentration {
            of_blocks: self.keep(of_blocks).await?,
            of_total: self.keep(of_total).await?,
        })
    }

    /// Two flights: the limits on the rows, and on the classes if there are `events`.
    pub async fn rule_on_counts(
        &mut self,
        join: &HiddenJoin,
        paired: &Paired,
        events: Option<&Fixed>,
    ) -> Result<Ruling> {
        let rows = totals(&paired.presence);
        let mut checks = Checks::of_rows(self, join, &rows, &paired.overflows);
        if let Some(events) = events {
            let classes = events.above(&rows.minus(events));
            checks.at_least(self, &classes, join.limits.class_rows, Breach::ClassRows);
        }
        self.rule_on(join, checks).await
    }

    /// Two flights.
    pub async fn rule_on(
        &mut self,
        join: &HiddenJoin,
        Checks { margins, counts }: Checks,
    ) -> Result<Ruling> {
        let (mut bits, mut breaches) = (Vec::new(), Vec::new());
        for (margins, own) in margins {
            bits.push(self.is_at_least(&margins.negated().cells.opened, 1).await?);
            breaches.extend(own);
        }
        for (count, least, breach) in counts {
            bits.push(
                self.step_function(&count.cells.opened, &[(1, Fp::ONE), (least, -Fp::ONE)]).await?,
            );
            breaches.push(breach);
        }
        let bits = self.open_whole(Pending::in_pieces(bits, 1, Scale::WHOLE)).await?;
        let all = Breach::all(join);
        let place =
            |breach: &Breach| all.iter().position(|own| own == breach).expect("it is listed");
        let failures = bits.scatter(&Vec::from_iter(breaches.iter().map(place)), all.len());

        let of_size = failures.gather(&[Breach::Rows, Breach::Size].each_ref().map(place));
        let sums = totals(&failures).above(&totals(&of_size)).above(&failures);
        let any = self.is_at_least(&sums.cells.opened, 1).await?;
        let any = self.open_whole(Pending::column(any, Scale::WHOLE)).await?;
        Ok(Ruling {
            failures: any.rows_from(2),
            is_refused: any.gather(&[0]),
            has_wrong_size: any.gather(&[1]),
        })
    }
}
