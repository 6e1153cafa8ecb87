//! Moving each owner's rows to their places in the joined table.
//!
//! The *holder* sends all its rows in its private order, as E = X + U. The other owner, the
//! *picker*, takes those at its places and sends back M = picked(E) + U′. The CS knows U, U′ and the
//! places, so M is an opened value.
//!
//! With κ̃ for κ scattered to the holder's order, ⟨κ, M⟩ − ⟨κ̃, E⟩ − ⟨κ, U′⟩ is zero for each column.
//! κ̃ is zero on rows that are not picked, so no error of the holder's may ever meet it: E is the
//! holder's input by definition, in the whole field, and what it must prove runs over all its rows.

use std::ops::Range;
use std::rc::Rc;

use futures::future::try_join;

use super::places::Places;
use super::rows::{File, Section, Shape};
use crate::error::Result;
#[cfg(test)]
use crate::hooks::{self, Place, Removed};
use crate::job::join::HiddenJoin;
use crate::net::peer::{PeerLink, yield_now};
use crate::net::seat::Seat;
use crate::private::arithmetic::field::{Fp, column_dots, from_bytes, pairwise, to_bytes};
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::session::Session;
use crate::private::sharing::supply::PerParty;
use crate::private::sharing::values::{Disguised, Opened};
use crate::random::Cipher;
use crate::role::{Party, Role};
use crate::wiping::Wiped;

/// One owner's cells of the joined table, batch by batch and row by row.
pub type Picked = Vec<Opened>;

/// What a node needs to make or follow E.
struct Source<'s> {
    shape: &'s Shape<'s>,
    role: Role,
    file: Option<&'s File<'s>>,
    order: &'s [u32],
    masks: PerParty<Cipher>,
}

/// A place in one owner's order, and the row of the table that it goes to.
type Wanted = (u32, u32);

/// One owner's rows on their way into one section of the table.
struct Progress {
    picked: Picked,
    batch_rows: usize,
    /// This node's part of each column's residual.
    residuals: Vec<Fp>,
}

impl Source<'_> {
    fn panel_count(&self, holder: Party) -> usize {
        self.shape.join.side(holder).rows.div_ceil(Shape::PANEL_ROWS)
    }

    fn rows_of(&self, holder: Party, panel: usize) -> Range<usize> {
        panel * Shape::PANEL_ROWS
            ..self.shape.join.side(holder).rows.min((panel + 1) * Shape::PANEL_ROWS)
    }

    /// U, where this node has it.
    fn mask(&self, holder: Party, panel: usize) -> Option<Opened> {
        let cipher = self.masks[holder.index()].as_ref()?;
        let mut words =
            Wiped(vec![[0; 16]; self.rows_of(holder, panel).len() * self.shape.row_length(holder)]);
        cipher.expand(
            0,
            (panel * Shape::PANEL_ROWS * self.shape.row_length(holder)) as u64,
            &mut words,
        );
        #[cfg(test)]
        if hooks::is_removed(Removed::DataMask) {
            words.fill([0; 16]);
        }
        Some(Opened(from_bytes(words.as_flattened())))
    }

    /// E at its holder, and U at the CS.
    fn masked(&self, holder: Party, panel: usize, mask: &Opened) -> Opened {
        let Some(file) = self.file else { return mask.clone() };
        let cells =
            Opened(file.encode(self.shape, holder, &self.order[self.rows_of(holder, panel)]));
        #[cfg(test)]
        let cells = Opened(hooks::visited(self.role, Place::Rows, &cells.0));
        cells.plus(mask)
    }

    /// A panel as a disguised matrix whose holder has the whole mask.
    async fn follow(
        &self,
        holder: Party,
        panel: usize,
        peer: Option<&PeerLink<'_>>,
    ) -> Result<Disguised> {
        let length = self.rows_of(holder, panel).len() * self.shape.row_length(holder);
        let (mask, no_share) = (self.mask(holder, panel), || vec![Fp::ZERO; length]);
        Ok(match (mask, peer) {
            (None, Some(peer)) => Disguised {
                opened: Opened(from_bytes(&peer.recv(16 * length).await?)),
                mask_share: no_share(),
            },
            (Some(mask), _) => Disguised {
                opened: self.masked(holder, panel, &mask),
                mask_share: if (self.role, holder) == (Role::Cs, Party::Alice) {
                    no_share()
                } else {
                    mask.0.clone()
                },
            },
            (None, None) => unreachable!("the CS has both masks"),
        })
    }
}

async fn send_all(sources: &[Source<'_>], peer: Option<&PeerLink<'_>>) -> Result<()> {
    let (Some(peer), Role::Party(party)) = (peer, sources[0].role) else { return Ok(()) };
    let flight = peer.next_flight();
    for panel in 0..sources[0].panel_count(party) {
        for source in sources {
            let mask = source.mask(party, panel).expect("a holder has its mask");
            peer.send(flight, to_bytes(&source.masked(party, panel, &mask).0).to_vec()).await?;
            yield_now().await;
        }
    }
    Ok(())
}

impl Session<'_, '_> {
    /// Two flights, checked: Alice's and Bob's cells of each section of the joined table.
    pub async fn pick(
        &mut self,
        sections: &[Section<'_>],
        places: &Places,
        claims: [u8; 2],
    ) -> Result<Vec<[Picked; 2]>> {
        let (role, order, join) = (self.role, &places.order, sections[0].shape.join);
        let sources = Vec::from_iter(sections.iter().map(|&Section { shape, file }| Source {
            shape,
            role,
            file,
            order,
            masks: self.supply.ciphers(),
        }));
        let peer = match &self.supply.net.seat {
            Seat::Party { peer, .. } => Some(Rc::clone(peer)),
            Seat::Cs(_) => None,
        };
        let mut progress = Party::BOTH.map(|holder| {
            Vec::from_iter(sections.iter().map(|own| Progress::new(own.shape, holder)))
        });
        let wanted = Party::BOTH.map(|holder| in_order_of_places(places, holder));
        // Each panel is used as it comes, so a large file takes no memory at the other owner.
        let following = async {
            for panel in 0..join.largest_file().div_ceil(Shape::PANEL_ROWS) {
                for holder in
                    Party::BOTH.into_iter().filter(|&own| panel < sources[0].panel_count(own))
                {
                    let mut panels = Vec::new();
                    for source in &sources {
                        let cells = source.follow(holder, panel, peer.as_deref()).await?;
                        self.check_input(source.shape, holder, &cells, claims[holder.index()])
                            .await?;
                        panels.push(cells);
                    }
                    let (rows, own) = (sources[0].rows_of(holder, panel), holder.index());
                    self.take_rows(join, (rows, &wanted[own]), &panels, &mut progress[own]).await?;
                }
            }
            Ok(())
        };
        try_join(send_all(&sources, peer.as_deref()), following).await?;

        // Where all nodes know the places, E is an opened value as it stands.
        if join.rules > 0 {
            self.return_picked(peer.as_deref(), &mut progress).await?;
        }
        let [alices, bobs] = progress;
        Ok(alices
            .into_iter()
            .zip(bobs)
            .map(|(alices, bobs)| [alices.picked, bobs.picked])
            .collect())
    }

    /// One flight, checked: each owner sends M of the other's rows.
    async fn return_picked(
        &mut self,
        peer: Option<&PeerLink<'_>>,
        progress: &mut [Vec<Progress>; 2],
    ) -> Result<()> {
        for (holder, sections) in Party::BOTH.into_iter().zip(&mut *progress) {
            sections.iter_mut().for_each(|own| self.add_pads(holder, own));
        }
        if let (Some(peer), Role::Party(party)) = (peer, self.role) {
            let [alices, bobs] = progress.each_mut().map(|sections| {
                Vec::from_iter(sections.iter_mut().flat_map(|own| &mut own.picked))
            });
            #[allow(unused_mut)]
            let (own, mut others) =
                if party == Party::Alice { (alices, bobs) } else { (bobs, alices) };
            #[cfg(test)]
            others
                .iter_mut()
                .for_each(|batch| hooks::visit(self.role, Place::Picked, &mut batch.0));
            swap_picked(peer, others, own).await?;
        }
        for own in progress.iter_mut().flatten() {
            if self.role != Role::Cs {
                let tags = self.column_tags(&own.picked, own.residuals.len());
                own.residuals = pairwise(&tags, &own.residuals, |tag, rest| tag + rest);
            }
            #[cfg(test)]
            if hooks::is_removed(Removed::PickingCheck) {
                continue;
            }
            self.expect_zeros(std::mem::take(&mut own.residuals)).await?;
        }
        Ok(())
    }

    /// That a panel has zeros in each held column that is not claimed, and only 0 or 1 for a label,
    /// a fold, a reason, and the sums of those. Any other number would let one row count as many, or mark it in a count.
    async fn check_input(
        &mut self,
        shape: &Shape<'_>,
        holder: Party,
        cells: &Disguised,
        claim: u8,
    ) -> Result<()> {
        let (parts, length) = (shape.parts(holder), shape.row_length(holder));
        for (index, column) in parts.held.clone().enumerate() {
            let own =
                cells.opened.map(|all| all[column..].iter().step_by(length).copied().collect());
            self.expect_zeros_unless(claim >> index & 1 == 1, &own).await?;
        }
        #[cfg(test)]
        if hooks::is_removed(Removed::ProofOfBits) {
            return Ok(());
        }
        let labels = parts.held.clone().take(1).map(|own| own..own + 1);
        let choices = [parts.folds, parts.reasons].into_iter().flat_map(|all| {
            all.clone().map(|own| own..own + 1).chain(Some(all).filter(|all| all.len() > 1))
        });
        for columns in labels.chain(choices) {
            let bits = cells.map(|all| {
                all.chunks(length).map(|row| row[columns.clone()].iter().copied().sum()).collect()
            });
            let squares = self.products(&bits, &bits, 1).await?;
            self.expect_zeros(vec![squares.tag - self.tag_of(Axis::Rows, &bits.opened.0)]).await?;
        }
        Ok(())
    }

    /// Keeps the wanted `rows` of each section's panel, and takes ⟨κ̃, E⟩ from the residuals.
    async fn take_rows(
        &mut self,
        join: &HiddenJoin,
        (rows, wanted): (Range<usize>, &[Wanted]),
        panels: &[Disguised],
        progress: &mut [Progress],
    ) -> Result<()> {
        let [from, to] =
            [rows.start, rows.end].map(|end| wanted.partition_point(|own| (own.0 as usize) < end));
        let mut scattered = vec![Fp::ZERO; rows.len()];
        for &(place, row) in &wanted[from..to] {
            let (place, row) = (place as usize - rows.start, row as usize);
            for (panel, own) in panels.iter().zip(&mut *progress) {
                let (length, batch) =
                    (own.residuals.len(), &mut own.picked[row / own.batch_rows].0);
                batch[row % own.batch_rows * length..][..length]
                    .copy_from_slice(&panel.opened.0[place * length..][..length]);
            }
            scattered[place] += self.challenge(Axis::Rows).entry(row);
        }
        if join.rules == 0 {
            return Ok(());
        }
        // The shares are whole field elements, or a short one would show where κ̃ is zero.
        let shares = self.supply.deal(rows.len(), || scattered).await?;
        if self.role != Role::Cs {
            let _stage = self.supply.net.verifying();
            for (panel, Progress { residuals, .. }) in panels.iter().zip(progress) {
                let sums = column_dots(&shares, residuals.len(), |at| panel.opened.0[at]);
                residuals.iter_mut().zip(sums).for_each(|(own, sum)| *own -= sum);
            }
        }
        Ok(())
    }

    /// Adds U′ at the picker and the CS, whose part of the residuals is −⟨κ, U′⟩.
    fn add_pads(&mut self, holder: Party, progress: &mut Progress) {
        let length = progress.residuals.len();
        for (index, batch) in progress.picked.iter_mut().enumerate() {
            let pad = Opened(self.supply.random(holder.other(), batch.len()));
            #[cfg(test)]
            let pad = Opened(hooks::narrowed(pad.0.clone()));
            batch.0.iter_mut().zip(&pad.0).for_each(|(cell, &pad)| *cell += pad);
            if self.role == Role::Cs {
                let tags = self.batch_tags(index * progress.batch_rows, &pad, length);
                progress.residuals.iter_mut().zip(tags).for_each(|(own, tag)| *own -= tag);
            }
        }
    }

    /// ⟨κ, M⟩ for each column, with this owner's share of κ.
    fn column_tags(&self, picked: &Picked, length: usize) -> Vec<Fp> {
        let (mut sums, mut first_row) = (vec![Fp::ZERO; length], 0);
        for batch in picked {
            sums =
                pairwise(&sums, &self.batch_tags(first_row, batch, length), |sum, tag| sum + tag);
            first_row += batch.len() / length.max(1);
        }
        sums
    }

    fn batch_tags(&self, first_row: usize, Opened(cells): &Opened, length: usize) -> Vec<Fp> {
        let _stage = self.supply.net.verifying();
        let rows = first_row..first_row + cells.len() / length.max(1);
        let challenge = Opened(rows.map(|row| self.challenge(Axis::Rows).entry(row)).collect());
        column_dots(&challenge.0, length, |at| cells[at])
    }
}

impl Progress {
    fn new(shape: &Shape<'_>, holder: Party) -> Progress {
        let (length, size) = (shape.row_length(holder), shape.join.size);
        let batch =
            |first: usize| Opened(vec![Fp::ZERO; shape.batch_rows.min(size - first) * length]);
        Progress {
            batch_rows: shape.batch_rows,
            picked: (0..size).step_by(shape.batch_rows).map(batch).collect(),
            residuals: vec![Fp::ZERO; length],
        }
    }
}

/// There are none where this node does not know the `holder`'s places.
fn in_order_of_places(places: &Places, holder: Party) -> Vec<Wanted> {
    let known = places.in_order_of[holder.index()].iter().flatten();
    let mut wanted = Vec::from_iter(known.copied().zip(0..));
    wanted.sort_unstable();
    wanted
}

/// One flight: sends M of the `others` rows, and receives that of this owner's `own`.
async fn swap_picked(
    peer: &PeerLink<'_>,
    others: Vec<&mut Opened>,
    own: Vec<&mut Opened>,
) -> Result<()> {
    let flight = peer.next_flight();
    let sending = async {
        for batch in others {
            peer.send(flight, to_bytes(&batch.0).to_vec()).await?;
            yield_now().await;
        }
        Ok(())
    };
    let receiving = async {
        for batch in own {
            *batch = Opened(from_bytes(&peer.recv(16 * batch.len()).await?));
        }
        Ok(())
    };
    try_join(sending, receiving).await.map(drop)
}
