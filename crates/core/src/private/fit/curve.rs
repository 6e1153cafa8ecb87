//! The sigmoid at each row's logit: by a key, or from its value at a logit nearby.

use super::pass::Pass;
use super::precision::{ERROR_SCALE, LOOK_UP_SCALE, Precision};
use crate::error::Result;
use crate::private::fixed::forms::{Exact, Fixed};
use crate::private::lookup::taylor::Table;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Disguised, Opened};
use crate::role::Role;
use crate::scale::Scale;

/// Of a change in a logit, and the most that one from an anchor can be.
pub const SHIFT_SCALE: Scale = Scale(36);
pub const LONGEST_SHIFT: f64 = 0.125;

const MOST_SMALL_CELLS: usize = 1 << 14;

pub struct Curve {
    pub sigmoid: Disguised,
    /// σ′, if it came with σ.
    pub slopes: Option<Disguised>,
    /// ℓ and b, unless the loss follows from an anchor's.
    pub loss: Option<(Opened, Disguised)>,
}

/// σ and σ′ of every row at an anchor. Their shares are dealt anew, which halves the memory.
pub struct AnchorCurve {
    pub sigmoid: Opened,
    pub slopes: Opened,
}

impl Curve {
    pub fn at_zero(role: Role, precision: &Precision, presence: &Fixed) -> Curve {
        let constant = |value, scale| Fixed::repeated(role, value, presence.rows(), scale).cells;
        let loss = presence.widened(std::f64::consts::LN_2, ERROR_SCALE).cells.opened.clone();
        Curve {
            sigmoid: constant(0.5, precision.sigmoid),
            slopes: Some(constant(0.25, precision.unweighted_slopes())),
            loss: Some((loss, constant(0.0, Scale::WHOLE))),
        }
    }

    /// One flight. A small table gets σ′ from the keys too, which saves the flight of a product. In a larger
    /// one the work matters more, and the product is less.
    pub async fn by_keys(
        session: &mut Session<'_, '_>,
        pass: &Pass<'_>,
        table: &Table,
        logits: &Opened,
    ) -> Result<Curve> {
        let (precision, domain) = (&pass.plan.precision, pass.logits());
        let (series, is_positive) = match pass.plan.is_tall()
            || pass.plan.bounds.rows * pass.plan.width() > MOST_SMALL_CELLS
        {
            true => session
                .look_up_with_loss::<2>(logits, domain, table)
                .await
                .map(|own| (Vec::from(own.0), own.1))?,
            false => session
                .look_up_with_loss::<3>(logits, domain, table)
                .await
                .map(|own| (own.0.into(), own.1))?,
        };
        let mut found = session
            .open_vectors(&Vec::from_iter([&is_positive].into_iter().chain(&series)))
            .await?;
        let is_positive = session.disguise(found.remove(0)).await?;
        let sigmoid = session
            .truncate(&found[0], Precision::sigmoid_reach(), LOOK_UP_SCALE - precision.sigmoid)
            .await?;
        let loss =
            session.scale(&found[1], Precision::loss_reach(), (LOOK_UP_SCALE - ERROR_SCALE).unit());
        let (reach, mut slopes) = (Precision::slope_reach(LOOK_UP_SCALE), None);
        if let Some(own) = found.get(2) {
            slopes = Some(
                session.truncate(own, reach, LOOK_UP_SCALE - precision.unweighted_slopes()).await?,
            );
        }
        Ok(Curve { sigmoid, slopes, loss: Some((loss, is_positive)) })
    }

    /// Three flights: σ + σ′·(d + d²·(½ − σ + d·(⅙ − σ′))) for the `shifts` d, which is off by under σ′·d⁴/24.
    pub async fn near(
        session: &mut Session<'_, '_>,
        precision: &Precision,
        AnchorCurve { sigmoid, slopes }: AnchorCurve,
        shifts: &Exact,
    ) -> Result<Curve> {
        let (role, rows) = (session.role, sigmoid.len());
        let less = |value, own: &Fixed| Fixed::repeated(role, value, rows, own.scale).minus(own);
        let sigmoid = Fixed::column(session.disguise(sigmoid).await?, precision.sigmoid);
        let slopes = Fixed::column(session.disguise(slopes).await?, precision.unweighted_slopes());
        let shifts = session.round(shifts, LONGEST_SHIFT, SHIFT_SCALE).await?;

        let pending = [
            session.row_squares(&shifts).await?,
            session.row_products(&shifts, &less(1.0 / 6.0, &slopes)).await?,
        ];
        let [squares, bends] = session.open_all(pending).await?;
        let squares = session.round(&squares, LONGEST_SHIFT * LONGEST_SHIFT, SHIFT_SCALE).await?;
        let bends = session.round(&bends.plus_fixed(&less(0.5, &sigmoid)), 1.0, Scale(30)).await?;
        let bent = session.row_products(&squares, &bends).await?;
        let bent = shifts.plus(&session.open_rounded(bent, LONGEST_SHIFT, SHIFT_SCALE).await?);
        let change = session.row_products(&slopes, &bent).await?;
        let change = session.open_rounded(change, LONGEST_SHIFT / 2.0, precision.sigmoid).await?;
        Ok(Curve { sigmoid: sigmoid.plus(&change).cells, slopes: None, loss: None })
    }
}

/// One flight: σ·(1 − σ).
pub async fn slopes_of(
    session: &mut Session<'_, '_>,
    precision: &Precision,
    sigmoid: Disguised,
) -> Result<Disguised> {
    let sigmoid = Fixed::column(sigmoid, precision.sigmoid);
    let slopes =
        session.products(&sigmoid.cells, &sigmoid.complement(session.role).cells, 1).await?;
    let slopes = session.open(&slopes).await?;
    let scale = precision.sigmoid + precision.sigmoid;
    session
        .truncate(&slopes, Precision::slope_reach(scale), scale - precision.unweighted_slopes())
        .await
}
