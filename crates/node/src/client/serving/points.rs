//! Points, as lenders scale the odds of a good outcome.

use std::f64::consts::LN_2;

use serde::Serialize;

/// A probability is exact to about this, so nearer to 0 or 1 its odds mean nothing.
const LEAST_PROBABILITY: f64 = 1e-15;

/// How odds become points.
#[derive(Clone, Copy, Serialize)]
pub struct Points {
    /// The points at `base_odds`.
    pub base_points: f64,
    /// Good outcomes for each bad one.
    pub base_odds: f64,
    /// The points that double those odds.
    pub pdo: f64,
    /// Whether the class that the model predicts is the good outcome, and not the default.
    pub event_is_good: bool,
}

impl Points {
    /// The points for a probability of the class that the model predicts.
    pub(crate) fn of_probability(&self, probability: f64) -> f64 {
        let [event, other] = [probability, 1.0 - probability].map(|own| own.max(LEAST_PROBABILITY));
        self.of_log_odds((event / other).ln())
    }

    pub(crate) fn of_log_odds(&self, log_odds: f64) -> f64 {
        self.base_points - self.pdo * self.base_odds.log2() + self.for_each_log_odds() * log_odds
    }

    pub(crate) fn for_each_log_odds(&self) -> f64 {
        (if self.event_is_good { self.pdo } else { -self.pdo }) / LN_2
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn points_rise_by_the_pdo_as_the_odds_double() {
        let usual = Points { base_points: 600.0, base_odds: 20.0, pdo: 20.0, event_is_good: false };
        let turned = Points { event_is_good: true, ..usual };
        for (odds, points) in [(20.0, 600.0), (40.0, 620.0), (2.5, 540.0)] {
            assert!((usual.of_probability(1.0 / (1.0 + odds)) - points).abs() < 1e-9);
            assert!((turned.of_probability(odds / (1.0 + odds)) - points).abs() < 1e-9);
        }
        assert!([0.0, 1.0].iter().all(|&end| usual.of_probability(end).is_finite()));
    }
}
