//! Which fold each of Alice's rows is in. It must be the same in every run, and whatever the order of
//! her file, or each run would be a new question.

use crate::common::failure::Result;
use crate::owner::steps::join::selection::Selection;

/// Its multiples spread evenly over any stretch of the rows, and fall in with no period in the IDs.
const GOLDEN_RATIO: f64 = 0.618_033_988_749_894_9;

/// For each row of the table, a number from 0 to 1. Its place among `k` equal parts is the row's fold.
pub fn lots(own: &Selection) -> Result<Vec<f64>> {
    let mut order = Vec::from_iter(0..own.table.rows());
    match &own.ids {
        Some(ids) => order.sort_unstable_by_key(|&row| ids[row].as_bytes()),
        // A row that can be linked has a key that no other has. With no rule, the order is the data's.
        None => {
            for rule in own.options.choices.link.iter().rev() {
                let keys = own.table.link_keys(rule).map_err(|why| own.source.fault(why))?.keys;
                order.sort_by_key(|&row| &keys[row]);
            }
        }
    }
    let mut lots = vec![0.0; order.len()];
    (1..).zip(order).for_each(|(rank, row)| lots[row] = (f64::from(rank) * GOLDEN_RATIO).fract());
    Ok(lots)
}
