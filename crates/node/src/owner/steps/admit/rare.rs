//! Finds columns that single out a few rows. Such a column's coefficient is about those rows alone.

use ndarray::ArrayView1;

/// How many rows the column sets apart from the rest, or `enough` if that many or more.
///
/// That is the rarer value of a 0/1 column, and in any other the rows that differ from its
/// commonest value. A constant column sets none apart.
pub fn rows_set_apart(column: ArrayView1<f64>, enough: usize) -> usize {
    let mut counts: Vec<(f64, usize)> = Vec::new();
    for &cell in column {
        match counts.iter_mut().find(|(value, _)| *value == cell) {
            Some((_, rows)) => *rows += 1,
            None => counts.push((cell, 1)),
        }
        if counts.len() > enough.max(3) {
            return enough;
        }
    }
    counts.sort_by(|a, b| a.0.total_cmp(&b.0));
    let apart = match counts[..] {
        [low, middle, high] if is_filled_gap(middle.0, [low, high]) => low.1.min(high.1),
        _ => column.len() - counts.iter().map(|&(_, rows)| rows).max().unwrap_or(0),
    };
    apart.min(enough)
}

/// Gaps in a 0/1 column are filled with its mean, and must not pass for more rows of a rare value.
fn is_filled_gap(value: f64, [(low, lows), (high, highs)]: [(f64, usize); 2]) -> bool {
    let place = (value - low) / (high - low);
    let share = highs as f64 / (lows + highs) as f64;
    // In a horizontal job the mean is that of both owners' rows, so it is only near this one's.
    (place - share).abs() < 0.25
}

/// What the `few` farthest cells of a standardised column add to its sum of squares.
pub fn largest_squares(column: ArrayView1<f64>, few: usize) -> f64 {
    let mut largest = vec![0.0; few];
    for &cell in column {
        let mut square = cell * cell;
        for kept in largest.iter_mut() {
            if square > *kept {
                std::mem::swap(kept, &mut square);
            }
        }
    }
    largest.iter().sum()
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;

    use super::rows_set_apart;

    fn apart(values: &[(f64, usize)]) -> usize {
        let cells = values.iter().flat_map(|&(value, rows)| vec![value; rows]);
        rows_set_apart(Array1::from_iter(cells).view(), 5)
    }

    #[test]
    fn counts_the_rows_that_a_column_singles_out() {
        assert_eq!(apart(&[(7.0, 100)]), 0);
        assert_eq!(apart(&[(0.0, 96), (1.0, 4)]), 4);
        assert_eq!(apart(&[(0.0, 1), (1.0, 99)]), 1);
        assert_eq!(apart(&[(0.0, 50), (1.0, 50)]), 5);
        assert_eq!(apart(&[(37.5, 1), (0.0, 97), (12.0, 1), (80.0, 1)]), 3);
        assert_eq!(apart(&Vec::from_iter((0..100).map(|row| (f64::from(row), 1)))), 5);
    }

    #[test]
    fn filled_gaps_do_not_hide_a_rare_value() {
        assert_eq!(apart(&[(0.0, 78), (1.0, 2), (0.025, 20)]), 2);
        assert_eq!(apart(&[(0.0, 78), (1.0, 20), (2.0, 2)]), 5);
    }
}
