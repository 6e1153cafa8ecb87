//! Columns beside the data matrix, such as labels, that one owner holds or each for its own rows.

use crate::error::Result;
use crate::job::layout::Layout;
use crate::private::arithmetic::field::Fp;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Disguised;
use crate::role::{Party, Role};
use crate::scale::Scale;

impl Session<'_, '_> {
    /// One flight: each of the `columns`, from this owner's values if it has any and their
    /// scale, in the order of the batches. `rest` goes along as in [`Session::input`].
    pub async fn input_columns(
        &mut self,
        layout: &Layout,
        columns: &[(Option<&[f64]>, Scale)],
        rest: (&[Fp], [usize; 2]),
    ) -> Result<(Vec<Disguised>, [Disguised; 2])> {
        let encode = |&(own, scale): &(Option<&[f64]>, Scale)| {
            own.map(|own| Vec::from_iter(own.iter().map(|&value| Fp::encode(value, scale))))
        };
        let encoded = Vec::from_iter(columns.iter().map(encode));
        let Some(rows) = layout.rows_if_horizontal() else {
            return self.input_held(&encoded, layout.rows(), rest).await;
        };
        let mut own = Vec::new();
        if let Role::Party(party) = self.role {
            own.extend(
                encoded.into_iter().flat_map(|column| {
                    column.unwrap_or_else(|| vec![Fp::ZERO; rows[party.index()]])
                }),
            );
            own.extend(rest.0);
        }
        let starts = rows.map(|rows| columns.len() * rows);
        let both = self.input(&own, [0, 1].map(|i| starts[i] + rest.1[i])).await?;
        let interleaved = |column: usize| {
            both[0].merge(&both[1], |alices, bobs| {
                let mut joint = Vec::with_capacity(layout.rows());
                for batch in layout.batches() {
                    for (party, all) in Party::BOTH.into_iter().zip([alices, bobs]) {
                        let own = &all[column * rows[party.index()]..];
                        joint.extend(&own[batch.block(party).own_rows.clone()]);
                    }
                }
                joint
            })
        };
        let rest = [0, 1].map(|i| both[i].slice(starts[i]..both[i].len()));
        Ok(((0..columns.len()).map(interleaved).collect(), rest))
    }
}
