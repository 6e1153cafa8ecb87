//! How odds become points.

use clap::Args;
use eva_node::scoring::Points;

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Points")]
pub struct PointsArguments {
    /// The points at --base-odds
    #[arg(long, value_name = "N", default_value = "600", value_parser = moderate, allow_negative_numbers = true)]
    base_points: f64,
    /// Good outcomes for each bad one, at --base-points
    #[arg(long, value_name = "N", default_value = "20", value_parser = positive)]
    base_odds: f64,
    /// The points that double those odds
    #[arg(long, value_name = "N", default_value = "20", value_parser = positive)]
    pdo: f64,
    /// The class that the model predicts is the good outcome, such as repaid, and not the default
    #[arg(long)]
    event_is_good: bool,
}

impl From<PointsArguments> for Points {
    fn from(
        PointsArguments { base_points, base_odds, pdo, event_is_good }: PointsArguments,
    ) -> Points {
        Points { base_points, base_odds, pdo, event_is_good }
    }
}

fn moderate(text: &str) -> Result<f64, &'static str> {
    let number = text.parse::<f64>().ok().filter(|number| number.abs() <= 1e9);
    number.ok_or("give a number of at most 1e9")
}

fn positive(text: &str) -> Result<f64, &'static str> {
    Some(moderate(text)?).filter(|&number| number > 0.0).ok_or("give a number above 0")
}
