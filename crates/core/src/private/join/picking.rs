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
use super::rows::{File, Shape};
use crate::error::Result;
#[cfg(test)]
use crate::hooks::{self, Place, Removed};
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

/// One owner's rows on their way into the table.
struct Progress {
    /// The rows of the table, in the order of their places, where this node knows those.
    wanted: std::iter::Peekable<std::vec::IntoIter<(u32, u32)>>,
    picked: Picked,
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

    async fn send_all(&self, peer: Option<&PeerLink<'_>>) -> Result<()> {
        let (Some(peer), Role::Party(party)) = (peer, self.role) else { return Ok(()) };
        let flight = peer.next_flight();
        for panel in 0..self.panel_count(party) {
            let mask = self.mask(party, panel).expect("a holder has its mask");
            peer.send(flight, to_bytes(&self.masked(party, panel, &mask).0).to_vec()).await?;
            yield_now().await;
        }
        Ok(())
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

impl Session<'_, '_> {
    /// Two flights, checked: Alice's and Bob's cells of the joined table.
    pub async fn pick(
        &mut self,
        shape: &Shape<'_>,
        file: Option<&File<'_>>,
        places: &Places,
        claims: [u8; 2],
    ) -> Result<[Picked; 2]> {
        let (role, masks) = (self.role, self.supply.ciphers());
        let source = Source { shape, role, file, order: &places.order, masks };
        let peer = match &self.supply.net.seat {
            Seat::Party { peer, .. } => Some(Rc::clone(peer)),
            Seat::Cs(_) => None,
        };
        let mut progress = Party::BOTH.map(|holder| Progress::new(shape, holder, places));
        // Each panel is used as it comes, so a large file takes no memory at the other owner.
        let following = async {
            for panel in 0..shape.join.largest_file().div_ceil(Shape::PANEL_ROWS) {
                for holder in Party::BOTH.into_iter().filter(|&own| panel < source.panel_count(own))
                {
                    let cells = source.follow(holder, panel, peer.as_deref()).await?;
                    self.check_input(shape, holder, &cells, claims[holder.index()]).await?;
                    let rows = source.rows_of(holder, panel);
                    self.take_rows(shape, rows, &cells.opened, &mut progress[holder.index()])
                        .await?;
                }
            }
            Ok(())
        };
        try_join(source.send_all(peer.as_deref()), following).await?;

        // Where all nodes know the places, E is an opened value as it stands.
        if shape.join.rules == 0 {
            return Ok(progress.map(|own| own.picked));
        }
        for (holder, own) in Party::BOTH.into_iter().zip(&mut progress) {
            self.add_pads(shape, holder, own);
        }
        if let (Some(peer), Role::Party(party)) = (&peer, role) {
            let [alices, bobs] = progress.each_mut().map(|own| &mut own.picked);
            let (own, others) = if party == Party::Alice { (alices, bobs) } else { (bobs, alices) };
            #[cfg(test)]
            others.iter_mut().for_each(|batch| hooks::visit(role, Place::Picked, &mut batch.0));
            swap_picked(peer, others, own).await?;
        }
        for own in &mut progress {
            if role != Role::Cs {
                let tags = self.column_tags(&own.picked, own.residuals.len());
                own.residuals = pairwise(&tags, &own.residuals, |tag, rest| tag + rest);
            }
            #[cfg(test)]
            if hooks::is_removed(Removed::PickingCheck) {
                continue;
            }
            self.expect_zeros(std::mem::take(&mut own.residuals)).await?;
        }
        Ok(progress.map(|own| own.picked))
    }

    /// That a panel has zeros in each held column that is not claimed, and only 0 or 1 for a label,
    /// a reason and their sum. Any other number would let one row count as many, or mark it in a count.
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
        let reasons = parts.reasons.clone().map(|own| own..own + 1);
        let all_reasons = Some(parts.reasons.clone()).filter(|all| all.len() > 1);
        for columns in labels.chain(reasons).chain(all_reasons) {
            let bits = cells.map(|all| {
                all.chunks(length).map(|row| row[columns.clone()].iter().copied().sum()).collect()
            });
            let squares = self.products(&bits, &bits, 1).await?;
            self.expect_zeros(vec![squares.tag - self.tag_of(Axis::Rows, &bits.opened.0)]).await?;
        }
        Ok(())
    }

    /// Keeps the wanted `rows` of a panel, and takes ⟨κ̃, E⟩ from the residuals.
    async fn take_rows(
        &mut self,
        shape: &Shape<'_>,
        rows: Range<usize>,
        Opened(cells): &Opened,
        progress: &mut Progress,
    ) -> Result<()> {
        let (length, mut scattered) = (progress.residuals.len(), vec![Fp::ZERO; rows.len()]);
        while let Some((place, row)) = progress.wanted.next_if(|own| (own.0 as usize) < rows.end) {
            let (place, row) = (place as usize - rows.start, row as usize);
            let batch = &mut progress.picked[row / shape.batch_rows].0;
            batch[row % shape.batch_rows * length..][..length]
                .copy_from_slice(&cells[place * length..][..length]);
            scattered[place] += self.challenge(Axis::Rows).entry(row);
        }
        if shape.join.rules == 0 {
            return Ok(());
        }
        // The shares are whole field elements, or a short one would show where κ̃ is zero.
        let shares = self.supply.deal(rows.len(), || scattered).await?;
        if self.role != Role::Cs {
            let _stage = self.supply.net.verifying();
            let sums = column_dots(&shares, length, |at| cells[at]);
            progress.residuals.iter_mut().zip(sums).for_each(|(own, sum)| *own -= sum);
        }
        Ok(())
    }

    /// Adds U′ at the picker and the CS, whose part of the residuals is −⟨κ, U′⟩.
    fn add_pads(&mut self, shape: &Shape<'_>, holder: Party, progress: &mut Progress) {
        let length = progress.residuals.len();
        for (index, batch) in progress.picked.iter_mut().enumerate() {
            let pad = Opened(self.supply.random(holder.other(), batch.len()));
            #[cfg(test)]
            let pad = Opened(hooks::narrowed(pad.0.clone()));
            batch.0.iter_mut().zip(&pad.0).for_each(|(cell, &pad)| *cell += pad);
            if self.role == Role::Cs {
                let tags = self.batch_tags(index * shape.batch_rows, &pad, length);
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
    fn new(shape: &Shape<'_>, holder: Party, places: &Places) -> Progress {
        let known = places.in_order_of[holder.index()].iter().flatten();
        let mut wanted = Vec::from_iter(known.copied().zip(0..));
        wanted.sort_unstable();
        let (length, size) = (shape.row_length(holder), shape.join.size);
        let batch =
            |first: usize| Opened(vec![Fp::ZERO; shape.batch_rows.min(size - first) * length]);
        Progress {
            wanted: wanted.into_iter().peekable(),
            picked: (0..size).step_by(shape.batch_rows).map(batch).collect(),
            residuals: vec![Fp::ZERO; length],
        }
    }
}

/// One flight: sends M of the `others` rows, and receives that of this owner's `own`.
async fn swap_picked(peer: &PeerLink<'_>, others: &Picked, own: &mut Picked) -> Result<()> {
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
