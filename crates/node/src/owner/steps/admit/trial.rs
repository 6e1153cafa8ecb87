//! The limits, tried on a whole file before any job. A job's rows are fewer, and can break more.

use eva_data::{ClassNames, Coding, Error, Gaps, LabelCoding, Needs, Profile, Scale, Table};

use super::limits::{OwnColumns, many_parameters, small_class, uneven_weights};
use crate::common::fitting::Fitting;
use crate::common::refusal::Forbidden;
use crate::common::request::Split;
use crate::config::dataset::Dataset;
use crate::config::thresholds::Policy;
use crate::owner::steps::join::selection::all_but;

/// What the policy would say to a fit on all the rows of `table`, which is interpreted, in words for
/// the operator. A file that cannot be used at all gives its own error.
pub fn try_limits(
    policy: &Policy,
    dataset: &Dataset,
    table: &Table,
) -> std::result::Result<Vec<String>, Error> {
    let options = dataset.options();
    let keys = Vec::from_iter(dataset.id.iter().flat_map(|id| table.key_columns(id)));
    let reserved =
        Vec::from_iter(dataset.reserved_columns().chain(keys.iter().map(String::as_str)));
    let names = ClassNames { positive: dataset.positive.clone(), negative: options.negative };
    let mut needs = Needs::default();
    let drops_gaps = table.values().gaps == Some(Gaps::Drop);
    if drops_gaps {
        needs.filled = table.chosen_columns(&options.choices, &reserved);
    }
    if drops_gaps || options.skip_unlabelled {
        let classes = if options.skip_unlabelled { names.clone() } else { ClassNames::default() };
        needs.label = dataset.label.as_deref().map(|label| (label, classes));
    }
    let rows = all_but(table.rows(), &table.left_out(&needs)?.rows);

    let least = policy.min_rows;
    let mut broken = Vec::from_iter(
        (rows.len() < least).then_some(Forbidden::FewRows { least, keys: "min_rows" }),
    );
    if let Some(label) = &dataset.label {
        let coding = LabelCoding::named(label, table.classes(label, &rows)?, &names)?;
        broken.extend(small_class(policy, &table.labels(&coding, &rows)?));
    }
    if let Some(weights) = &dataset.weights {
        broken.extend(uneven_weights(policy, &table.weights(weights, &rows)?));
    }
    // In the other partitions, a column has cells at both owners.
    if dataset.partition.is_none_or(|split| split == Split::Vertical) {
        let profile = Profile::of(table, &rows, &options.choices, &reserved, Scale::Standard)?;
        let least = dataset.pool_below(&Fitting::default()).max(policy.min_cell_rows);
        let preparation = Coding::new(&profile, &profile, least, &[])?.preparation;
        let matrix = preparation.apply(table, &rows, false)?.matrix;
        let own = OwnColumns::new(policy, &matrix, preparation.feature_columns());
        broken.extend(many_parameters(policy, rows.len(), matrix.ncols() + 1));
        broken.extend(own.rare_values(&vec![0; matrix.ncols()]));
        // Small cells are withheld by the protocol of a hidden join, and so under its limits.
        let is_hidden = dataset.data.is_join_hidden() || dataset.withhold_small_cells;
        broken.extend(if is_hidden { own.standing_apart() } else { own.outliers(rows.len()) });
    }
    Ok(broken.iter().map(Forbidden::for_operator).collect())
}
