//! Natural cubic splines, in the basis that R's `ns` gives, so that the estimates are R's.

use serde::{Deserialize, Serialize};

use super::arguments::{Call, number, numbers, switch};
use crate::error::{Fault, Outcome, Span};
use crate::limits::WIDEST_SPLINE;
use crate::syntax::expr::Expr;

const DEGREE: usize = 3;

/// What a call of `ns` says of the knots. The rows decide the rest.
pub struct Wish {
    width: usize,
    inner: Option<Vec<f64>>,
    boundary: Option<[f64; 2]>,
    span: Span,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Knots {
    inner: Vec<f64>,
    boundary: [f64; 2],
}

impl Wish {
    /// Also returns what the spline is of.
    pub fn of(call: Call<'_>) -> Outcome<(&Expr, Wish)> {
        let span = call.whole.span.clone();
        let (x, [df, inner, intercept, boundary]) =
            call.matched(["df", "knots", "intercept", "Boundary.knots"])?;
        if switch(intercept, false)? {
            return Err(Fault::at(
                &span,
                "the model has an intercept, so a spline cannot have one",
            ));
        }
        let sorted = |list: &Expr| {
            let mut knots = numbers(list)?;
            knots.sort_by(f64::total_cmp);
            let are_finite = knots.iter().all(|knot| knot.is_finite());
            are_finite.then_some(knots).ok_or_else(|| Fault::at(&list.span, "knots must be finite"))
        };
        let pair = |list: &Expr| {
            sorted(list)?.try_into().map_err(|_| Fault::at(&list.span, "give two boundary knots"))
        };
        let (inner, boundary) = (inner.map(sorted).transpose()?, boundary.map(pair).transpose()?);
        let width = match &inner {
            Some(inner) => inner.len() as f64 + 1.0,
            None => df.map(number).transpose()?.unwrap_or(1.0),
        };
        let width = (1..=WIDEST_SPLINE).find(|&each| each as f64 == width).ok_or_else(|| {
            Fault::at(&span, format!("a spline has from 1 to {WIDEST_SPLINE} degrees of freedom"))
        })?;
        Ok((x, Wish { width, inner, boundary, span }))
    }

    pub fn needs_rows(&self) -> bool {
        self.boundary.is_none() || (self.inner.is_none() && self.width > 1)
    }

    /// Unless they are given, the boundary is the range of `cells`, and the knots their quantiles.
    pub fn knots(&self, cells: impl Iterator<Item = f64>) -> Outcome<Knots> {
        let is_inside = |x: &f64| self.boundary.is_none_or(|[low, high]| (low..=high).contains(x));
        let mut sorted = Vec::from_iter(cells.filter(|x| x.is_finite()).filter(is_inside));
        sorted.sort_unstable_by(f64::total_cmp);
        let at_quantile = |step: usize| quantile(&sorted, step as f64 / self.width as f64);
        let knots = Knots {
            inner: self.inner.clone().unwrap_or_else(|| (1..self.width).map(at_quantile).collect()),
            boundary: self.boundary.unwrap_or_else(|| [0, self.width].map(at_quantile)),
        };
        if knots.are_usable() {
            return Ok(knots);
        }
        let message = "this spline's knots fall together, or not inside its boundary: give fewer \
                       degrees of freedom, or other `knots`";
        Err(if self.needs_rows() { Fault::of_rows } else { Fault::at }(&self.span, message))
    }
}

/// R's default kind, which interpolates between neighbours.
fn quantile(sorted: &[f64], share: f64) -> f64 {
    let place = sorted.len().saturating_sub(1) as f64 * share;
    match [place.floor(), place.ceil()].map(|at| sorted.get(at as usize)) {
        [Some(low), Some(high)] => low + place.fract() * (high - low),
        _ => f64::NAN,
    }
}

impl Knots {
    pub fn width(&self) -> usize {
        self.inner.len() + 1
    }

    pub fn are_usable(&self) -> bool {
        let [low, high] = self.boundary;
        low < high
            && self.inner.is_sorted()
            && self.inner.iter().all(|&knot| low < knot && knot < high)
            && self.inner.windows(DEGREE + 1).all(|run| run[0] < run[DEGREE])
    }

    pub fn basis(&self) -> Basis {
        let [low, high] = self.boundary.map(|end| [end; DEGREE + 1]);
        let mut basis =
            Basis { knots: [&low[..], &self.inner, &high].concat(), mirrors: Vec::new() };
        // A natural spline does not curve at its boundary. Two reflections turn the B-splines so that
        // the first two do all the curving there, as in a QR decomposition.
        for (place, end) in self.boundary.into_iter().enumerate() {
            let mut mirror = basis.turned(basis.b_splines(end, 2));
            mirror[..place].fill(0.0);
            let length = mirror.iter().map(|x| x * x).sum::<f64>().sqrt();
            let length = if mirror[place] < 0.0 { -length } else { length };
            mirror.iter_mut().for_each(|x| *x /= length);
            mirror[place] += 1.0;
            basis.mirrors.push(mirror);
        }
        basis
    }
}

pub struct Basis {
    /// With each end four times.
    knots: Vec<f64>,
    mirrors: Vec<Vec<f64>>,
}

impl Basis {
    /// Beyond the boundary, it goes on in a straight line.
    pub fn at(&self, x: f64) -> Vec<f64> {
        let inside = x.clamp(self.knots[0], self.knots[self.knots.len() - 1]);
        let mut values = self.b_splines(inside, 0);
        if x != inside {
            let slopes = self.b_splines(inside, 1);
            values.iter_mut().zip(slopes).for_each(|(value, slope)| *value += (x - inside) * slope);
        }
        self.turned(values).split_off(self.mirrors.len())
    }

    fn turned(&self, mut values: Vec<f64>) -> Vec<f64> {
        for (place, mirror) in self.mirrors.iter().enumerate() {
            let reach = mirror.iter().zip(&values).map(|(m, v)| m * v).sum::<f64>() / mirror[place];
            values.iter_mut().zip(mirror).for_each(|(value, m)| *value -= reach * m);
        }
        values
    }

    /// That `derivative` of each B-spline but the first, by the recursion of Cox and de Boor.
    fn b_splines(&self, x: f64, derivative: usize) -> Vec<f64> {
        let (t, count) = (&self.knots, self.knots.len() - DEGREE - 1);
        let interval = t.partition_point(|&knot| knot <= x).clamp(DEGREE + 1, count) - 1;
        let mut values = vec![0.0; count];
        values[interval] = 1.0;
        for degree in 1..=DEGREE {
            for j in interval + 1 - degree..=interval {
                let share = values[j] / (t[j + degree] - t[j]);
                let (falling, rising) = match degree + derivative > DEGREE {
                    true => (-(degree as f64), degree as f64),
                    false => (t[j + degree] - x, x - t[j]),
                };
                values[j - 1] += falling * share;
                values[j] = rising * share;
            }
        }
        values.split_off(1)
    }
}
