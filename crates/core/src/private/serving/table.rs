//! Bob's file at Alice, from which she takes one row at a time.
//!
//! Bob sends each row as E = X + U, with a tag t = ⟨α, E⟩ + r. He and the CS know U, α and r. To pick
//! a row, Alice sends back (E, t) under a fresh pad. Bob works out ⟨α, E⟩ − t under that pad, the CS
//! adds the pad's part and the r of the place that it named, and the sum is a residual.
//!
//! A wrong tag would spoil only its own row's residual, and so tell Bob who was asked for. So before
//! any row is picked, Alice picks a secret random combination of all of them in the same way.

use std::ops::Range;

use ndarray::ArrayView2;

use super::directory::Place;
use super::job::Serving;
use crate::error::Result;
#[cfg(test)]
use crate::hooks::{self, Removed};
use crate::net::peer::yield_now;
use crate::net::seat::Seat;
use crate::private::arithmetic::field::{Fp, column_dots, dot, from_bytes, pairwise, to_bytes};
use crate::private::sharing::session::Session;
use crate::private::sharing::values::Opened;
use crate::random::Cipher;
use crate::role::{Party, Role};
use crate::scale::Scale;
use crate::wiping::Wiped;

/// Cells that are sent together, about.
const PANEL_CELLS: usize = 1 << 14;
const MASKS: u64 = 0;
const TAG_MASKS: u64 = 1;

/// What a node keeps of Bob's file. Bob keeps no row of it.
pub struct Table {
    features: usize,
    /// At Alice: each row's E and then its t.
    rows: Wiped<Fp>,
    /// At Bob and the CS: α and then −1.
    key: Opened,
    /// At Bob and the CS: for U and r.
    masks: Option<Cipher>,
}

impl Table {
    /// One flight. `file` is Bob's, with the order in which he sends its rows. The next verification
    /// covers their tags.
    pub async fn send(
        session: &mut Session<'_, '_>,
        (job, scale): (&Serving, Scale),
        (file, order): (ArrayView2<'_, f64>, &[u32]),
    ) -> Result<Table> {
        let (role, features) = (session.role, job.features(Party::Bob));
        let [_, masks] = session.supply.ciphers();
        let mut key = Opened(session.supply.random(Party::Bob, features));
        key.0.push(-Fp::ONE);
        let room = if role == Role::ALICE { job.rows() * key.len() } else { 0 };
        let mut table = Table { features, rows: Wiped(Vec::with_capacity(room)), key, masks };

        let (length, panel_rows) = (table.key.len(), PANEL_CELLS.div_ceil(table.key.len()));
        let (mut combination, mut its_mask) = (Opened(vec![Fp::ZERO; length]), Fp::ZERO);
        for first in (0..job.rows()).step_by(panel_rows) {
            let places = first..job.rows().min(first + panel_rows);
            let weights = Opened(session.supply.random(Party::Alice, places.len()));
            match &session.supply.net.seat {
                Seat::Party { party: Party::Bob, peer, .. } => {
                    let panel = table.tagged(places.clone(), (file, &order[places]), scale);
                    peer.send(peer.next_flight(), to_bytes(&panel).to_vec()).await?;
                }
                Seat::Party { peer, .. } => {
                    let panel = from_bytes(&peer.recv(16 * places.len() * length).await?);
                    let sums = Opened(column_dots(&weights.0, length, |at| panel[at]));
                    combination = combination.plus(&sums);
                    table.rows.extend(panel);
                }
                Seat::Cs(_) => its_mask += dot(&weights.0, &table.expand(TAG_MASKS, places).0),
            }
            yield_now().await;
        }
        #[cfg(test)]
        if hooks::is_removed(Removed::ProofOfTags) {
            return Ok(table);
        }
        table.hand_back(session, 0, combination, &[its_mask]).await?;
        Ok(table)
    }

    /// One message from Alice, checked: for each applicant, her features and then Bob's. She has
    /// `own` features, `width` for each. She and the CS have the `places`, and Bob has only their `count`.
    pub async fn pick(
        &self,
        session: &mut Session<'_, '_>,
        (own, width): (&[Fp], usize),
        (places, count): (&[Place], usize),
    ) -> Result<Opened> {
        let (length, mut rows) = (self.key.len(), Opened(Vec::new()));
        let mut tag_masks = vec![Fp::ZERO; count];
        for (applicant, &Place { place, .. }) in places.iter().enumerate() {
            let place = place as usize;
            if session.role == Role::ALICE {
                rows.0.extend(&own[applicant * width..][..width]);
                rows.0.extend(&self.rows[place * length..][..length]);
            } else {
                tag_masks[applicant] = self.expand(TAG_MASKS, place..place + 1).0[0];
            }
        }
        rows.0.resize(count * (width + length), Fp::ZERO);
        let mut rows = self.hand_back(session, width, rows, &tag_masks).await?;

        if session.role == Role::Cs {
            for (row, place) in rows.0.chunks_mut(width + length).zip(places) {
                let mask = Opened(self.mask_of(session, *place));
                row[width..].iter_mut().zip(&mask.0).for_each(|(pad, &mask)| *pad += mask);
            }
        }
        let without_tag = |row: &[Fp]| row[..width + self.features].to_vec();
        Ok(rows.map(|all| all.chunks(width + length).flat_map(without_tag).collect()))
    }

    /// A stranger's place holds someone else's row. Under another mask than its own, that row is
    /// uniform noise, and so is the score.
    fn mask_of(&self, session: &mut Session<'_, '_>, Place { place, is_match }: Place) -> Vec<Fp> {
        #[cfg(test)]
        let is_match = is_match || hooks::is_removed(Removed::Noise);
        let first = place as usize * self.features;
        match is_match {
            true => std::mem::take(&mut self.expand(MASKS, first..first + self.features).0),
            false => from_bytes(session.supply.own_stream.words(self.features).as_flattened()),
        }
    }

    /// Alice's `rows` go to Bob under a pad. Each has `width` cells of her own, and then one of his
    /// with its tag, whose r the CS gives in `tag_masks`. The owners get what was sent, and the CS the pad.
    async fn hand_back(
        &self,
        session: &mut Session<'_, '_>,
        width: usize,
        rows: Opened,
        tag_masks: &[Fp],
    ) -> Result<Opened> {
        let pad = Opened(session.supply.random(Party::Alice, rows.len()));
        #[cfg(test)]
        let pad = Opened(hooks::narrowed(pad.0.clone()));
        #[cfg(test)]
        let rows = Opened(hooks::visited(session.role, hooks::Place::Picked, &rows.0));
        let sent = match &session.supply.net.seat {
            Seat::Party { party: Party::Alice, peer, .. } => {
                let sent = rows.plus(&pad);
                peer.send(peer.next_flight(), to_bytes(&sent.0).to_vec()).await?;
                sent
            }
            Seat::Party { peer, .. } => Opened(from_bytes(&peer.recv(16 * rows.len()).await?)),
            Seat::Cs(_) => pad,
        };
        #[cfg(test)]
        if hooks::is_removed(Removed::PickingCheck) {
            return Ok(sent);
        }
        let rows = sent.0.chunks(width + self.key.len());
        let keyed = Vec::from_iter(rows.map(|row| dot(&self.key.0, &row[width..])));
        let residuals = match session.role {
            Role::ALICE => vec![Fp::ZERO; keyed.len()],
            Role::BOB => keyed,
            Role::Cs => pairwise(tag_masks, &keyed, |mask, keyed| mask - keyed),
        };
        session.expect_zeros(residuals).await.map(|()| sent)
    }

    /// At Bob: E and t of the given `rows` of his file, which go to these `places`.
    fn tagged(
        &self,
        places: Range<usize>,
        (file, rows): (ArrayView2<'_, f64>, &[u32]),
        scale: Scale,
    ) -> Vec<Fp> {
        let masks = self.expand(MASKS, places.start * self.features..places.end * self.features);
        let (tag_masks, mut masks) = (self.expand(TAG_MASKS, places), masks.0.iter());
        let mut panel = Vec::with_capacity(rows.len() * self.key.len());
        for (&row, &tag_mask) in rows.iter().zip(&tag_masks.0) {
            let (start, cells) = (panel.len(), file.row(row as usize));
            let cells = cells.iter().zip(masks.by_ref());
            panel.extend(cells.map(|(&cell, &mask)| Fp::encode(cell, scale) + mask));
            panel.push(dot(&self.key.0[..self.features], &panel[start..]) + tag_mask);
        }
        #[cfg(test)]
        hooks::visit(Role::BOB, hooks::Place::Rows, &mut panel);
        panel
    }

    fn expand(&self, stream: u64, range: Range<usize>) -> Opened {
        let mut words = Wiped(vec![[0; 16]; range.len()]);
        let masks = self.masks.as_ref().expect("Bob and the CS have the masks");
        masks.expand(stream, range.start as u64, &mut words);
        Opened(from_bytes(words.as_flattened()))
    }
}
