//! What turns standardised coefficients into the columns' own units, with no mean or spread released.
//!
//! A column's estimate is w_j/spread_j, and the intercept's w_0 − Σ w_j·centre_j/spread_j. Each
//! factor is a power of two, which the client applies, times a secret that is at most 1.

use crate::error::Result;
use crate::job::fit::Fit;
use crate::job::input::Input;
use crate::job::join::HiddenJoin;
use crate::job::layout::Partition;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::{Fixed, Pending};
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Disguised;
use crate::role::{Party, Role};
use crate::scale::{Scale, two_to};

/// Of the factors for the estimates, and of those for the variances.
const FINE_SCALE: Scale = Scale(52);
const ROUGH_SCALE: Scale = Scale(36);

fn is_additive(fit: &Fit) -> bool {
    matches!(fit.partition(), Partition::Additive { .. })
}

/// Of the offsets and then the mantissas, each fine and rough. Additive offsets come in with bits
/// to spare, for [`amplified`].
fn input_scales(fit: &Fit) -> [Scale; 4] {
    [FINE_SCALE.finer(if is_additive(fit) { 10 } else { 0 }), ROUGH_SCALE, FINE_SCALE, ROUGH_SCALE]
}

/// A matrix with a row for each estimate: its combination of the coefficients.
#[derive(Clone)]
pub struct Units {
    pub fine: Fixed,
    pub rough: Fixed,
    /// The power of two that the intercept's row has been multiplied by.
    pub gain: Fixed,
}

/// The intercept's estimate is 2^this times its combination of the coefficients.
pub fn intercept_exponent(fit: &Fit) -> i32 {
    i32::from(fit.mean_bound) + 1
}

/// For each of this owner's columns, the power of two that 1/spread is just under.
pub fn exponents(input: &Input) -> Vec<i16> {
    input.spreads.iter().map(|&spread| (1 - libm::frexp(spread).1) as i16).collect()
}

/// This owner's input, and how long Alice's and Bob's are.
pub fn encode(
    fit: &Fit,
    sent: &Partition,
    input: &Input,
    data_scale: Scale,
) -> (Vec<Fp>, [usize; 2]) {
    let unit = two_to(-intercept_exponent(fit));
    // Rounded as a cell of zero is, or the huge coefficient of a separated column would carry the
    // difference into the intercept.
    let as_cell = |zero: f64| (zero * data_scale.one()).round_ties_even() * data_scale.unit();
    let offsets = input.centres.iter().zip(&input.spreads).map(|(c, s)| unit * as_cell(-c / s));
    let offsets = Vec::from_iter(offsets);
    let mantissas = Vec::from_iter(input.spreads.iter().map(|&s| 0.5 / libm::frexp(s).0));
    let vectors = [&offsets, &offsets, &mantissas, &mantissas].into_iter().zip(input_scales(fit));
    let own = vectors.flat_map(|(own, scale)| own.iter().map(move |&x| Fp::encode(x, scale)));
    (own.collect(), Party::BOTH.map(|party| 4 * sent.features_of(party)))
}

impl Units {
    /// For columns that are in their own units already.
    pub fn identity(role: Role, width: usize) -> Units {
        let [fine, rough] =
            [FINE_SCALE, ROUGH_SCALE].map(|own| Fixed::identity_times(role, 1.0, width, own));
        Units { fine, rough, gain: Fixed::repeated(role, 1.0, 1, Scale::WHOLE) }
    }

    /// What both owners know, both put in, and the two must be equal.
    pub async fn join(
        session: &mut Session<'_, '_>,
        (fit, join): (&Fit, Option<&HiddenJoin>),
        inputs: [Disguised; 2],
    ) -> Result<Units> {
        let unit = two_to(-intercept_exponent(fit));
        let mut joined = Vec::new();
        for (index, (scale, first)) in
            input_scales(fit).into_iter().zip([unit, unit, 1.0, 1.0]).enumerate()
        {
            let [alices, bobs] = inputs.each_ref().map(|all| {
                let length = all.len() / 4;
                all.slice(index * length..(index + 1) * length)
            });
            let rest = match fit.partition() {
                Partition::Vertical { .. } => alices.merge(&bobs, |a, b| [a, b].concat()),
                Partition::Additive { .. } if index < 2 => alices.plus(&bobs),
                _ => {
                    let difference = alices.opened.minus(&bobs.opened);
                    session.expect_zeros(session.long_tag(&difference)).await?;
                    alices
                }
            };
            let first = Fixed::repeated(session.role, first, 1, scale);
            joined.push(first.above(&Fixed::column(rest, scale)));
        }
        let mut offsets = [joined.remove(0), joined.remove(0)];
        if let Some(mut factors) = join.and_then(HiddenJoin::factor_places) {
            factors.truncate(fit.partition().weights());
            // A product's factors have the centre 0, so Bob's offset will do for it.
            let places = Vec::from_iter(factors.iter().map(|[alices, bobs]| *alices.max(bobs)));
            offsets = offsets.map(|own| own.gather(&places));
            let [alices, bobs] = [0, 1]
                .map(|side| joined[0].gather(&Vec::from_iter(factors.iter().map(|own| own[side]))));
            let mantissas = session.row_products(&alices, &bobs).await?;
            let [mantissas] = session.open_all([mantissas]).await?;
            let mantissas = session.narrowed(mantissas, 1.0).await?;
            joined = vec![
                session.round(&mantissas, 1.0, FINE_SCALE).await?,
                session.round(&mantissas, 1.0, ROUGH_SCALE).await?,
            ];
        }
        let mut gain = Fixed::repeated(session.role, 1.0, 1, Scale::WHOLE);
        if is_additive(fit) {
            (offsets, gain) = amplified(session, &offsets[0], intercept_exponent(fit)).await?;
        }
        let [fine, rough] =
            [0, 1].map(|i| offsets[i].transposed().above(&joined[i].as_diagonal().rows_from(1)));
        Ok(Units { fine, rough, gain })
    }
}

/// Three flights. Two additive parts' means may be huge and their sum small, and the published
/// bound is the parts'. This brings the offsets' norm back to about 1, by a gain of at most 2^`most`.
async fn amplified(
    session: &mut Session<'_, '_>,
    offsets: &Fixed,
    most: i32,
) -> Result<([Fixed; 2], Fixed)> {
    let [square] = session.open_all([session.times(&offsets.transposed(), offsets)]).await?;
    let jumps = (0..most).map(|j| (square.threshold(two_to(-2 * j - 2)), -Fp::from(1 << j)));
    let jumps = Vec::from_iter(jumps.chain([(0, Fp::from(1 << most))]));
    let gain = session.step_function(&square.cells, &jumps).await?;
    let gain = session.open_whole(Pending::column(gain, Scale::WHOLE)).await?;
    let [amplified] = session.open_all([session.times(offsets, &gain)]).await?;
    let fine = session.round(&amplified, 1.0, FINE_SCALE).await?;
    Ok(([fine, session.round(&amplified, 1.0, ROUGH_SCALE).await?], gain))
}
