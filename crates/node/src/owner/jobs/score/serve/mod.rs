//! `serve` at an owner: a session that scores applicants as they come, until the client ends it.
//!
//! Alice reads each applicant by a `form`, and Bob brings his `file` once. `tab` counts the scores,
//! and `watch` looks out for what ends the session.

mod file;
mod form;
mod tab;
mod watch;

use eva_core::serving::{Links, Scored, Scorer, Serving};
use eva_core::{Column, HiddenJoin, Input, JoinSide, OwnRows, Party, PartyLinks, RowBounds, Suite};
use futures::future::try_join;
use ndarray::Array2;
use serde::{Deserialize, Serialize};
use serde_json::json;
use tracing::info;

use super::formula::terms_of;
use super::{input_of, stored_model};
use crate::common::channel::LinkChannel;
use crate::common::failure::{Result, ensure, from_core, inconsistent, role_of};
use crate::common::messages::Deal;
use crate::common::refusal::{Forbidden, Mistake, ModelProblem};
use crate::common::request::{ModelName, Split};
use crate::common::serving::{Answer, Ask, LONGEST_BATCH, Leave, Notice, Ready, Turn};
use crate::owner::context::Context;
use crate::owner::state::store::ModelShare;
use crate::owner::steps::compute::skip_matching_seeds;
use form::Form;
use tab::Tab;
use watch::Watch;

/// What each owner first says of its side. It holds nothing of any row.
#[derive(Serialize, Deserialize)]
struct Outline {
    features: usize,
    /// None if rules link the rows.
    key_columns: usize,
    /// How many parts each rule has.
    rule_parts: Vec<usize>,
    /// Whether Bob asks to be shown whose rows are used, or Alice allows that.
    shows_rows: bool,
}

/// An open session, at one owner.
struct Session<'s, 'j> {
    cx: &'s Context<'j>,
    scorer: Scorer,
    tab: &'s Tab<'s, 'j>,
}

pub async fn serve(cx: &Context<'_>, name: &ModelName, id: Option<&str>) -> Result<()> {
    let _place = cx.node.sessions.take(role_of(cx.party), &cx.node.limits)?;
    let watch = Watch::start(cx, name);
    let model = stored_model(cx, name).await?;
    admit_model(name, &model)?;
    let id = id.or(model.id_column.as_deref());
    let tab = Tab::new(cx);

    if cx.party == Party::Alice {
        let form = Form::new(cx, &model, id)?;
        if cx.node.shares_cores {
            // With `--local`, Bob reads his file only once he has the other side's columns.
            cx.peer.exchange_long(&form.fields.columns).await?;
        }
        let outlines = settle(cx, form.outline(cx)).await?;
        let bobs_file = cx.peer.exchange(&Default::default()).await?;
        let job = job_of(cx, &model, &outlines, bobs_file)?;
        let input = input_of(Array2::zeros((0, 0)), &model);
        let session = Session::open(cx, &tab, (&job, &model), input, Some(&form)).await?;
        return watch.beside(session.lead(&form), (&job, &model, &tab)).await;
    }
    let opened = file::open(cx, &model, id).await?;
    let outlines = settle(cx, file::outline(cx, &opened, &model)).await?;
    let file::File { features, keys, ids, bounds } = file::work_out(cx, opened, &model, &outlines)?;
    cx.peer.exchange(&(features.nrows(), bounds)).await?;
    let job = job_of(cx, &model, &outlines, (features.nrows(), bounds))?;
    let input = input_of(features, &model).with_rows(keys);
    let session = Session::open(cx, &tab, (&job, &model), input, None).await?;
    watch.beside(session.follow(&ids), (&job, &model, &tab)).await
}

fn admit_model(name: &ModelName, model: &ModelShare) -> Result<()> {
    let why = match model {
        _ if model.partition != Split::Vertical => "its columns are not split between the owners",
        _ if model.suite != Suite::Private => "it was made with the paper suite",
        _ if model.seal.is_empty() => "an earlier release stored it with no seal, so make it again",
        _ => return Ok(()),
    };
    Err(ModelProblem::NotServable { name: name.as_str(), why }.into())
}

async fn settle(cx: &Context<'_>, own: Outline) -> Result<[Outline; 2]> {
    let [alice, bob] = cx.peer.both(own).await?;
    let rules = [alice.rule_parts.clone(), bob.rule_parts.clone()];
    ensure(alice.rule_parts == bob.rule_parts, Mistake::RuleShapes(rules))?;
    let keys = [alice.key_columns, bob.key_columns];
    ensure(keys[0] == keys[1], Mistake::KeyLengths(keys))?;
    ensure(keys[0] + alice.rule_parts.len() > 0, Mistake::NoApplicantKey)?;
    Forbidden::ShowingApplicants.unless(alice.shows_rows || !bob.shows_rows, Party::Alice)?;
    if alice.features.max(bob.features) > eva_data::MAX_COLUMNS {
        return Err(inconsistent("an owner has more features than a table can"));
    }
    Ok([alice, bob])
}

fn job_of(
    cx: &Context<'_>,
    model: &ModelShare,
    [alice, bob]: &[Outline; 2],
    (bobs_rows, bobs_bounds): (usize, RowBounds),
) -> Result<Serving> {
    let side = |rows, own: &Outline| JoinSide {
        rows,
        columns: vec![Column::NUMBER; own.features],
        ..JoinSide::default()
    };
    let mut join =
        HiddenJoin::new([side(1, alice), side(bobs_rows, bob)], bob.rule_parts.len().max(1));
    if let Some(formula) = &model.formula {
        join = join.with_terms(terms_of(cx, formula)?, Vec::new());
    }
    let job =
        Serving { join, weights: model.weight_format, bobs_bounds, shows_rows: bob.shows_rows };
    job.check().map_err(from_core)?;
    cx.admit_memory(job.memory(Some(cx.party))).map(|()| job)
}

async fn over_links<T>(
    cx: &Context<'_>,
    protocol: impl AsyncFnOnce(Links<'_>) -> std::result::Result<T, eva_core::Error>,
) -> Result<T> {
    let (peer, cs) = (LinkChannel(cx.peer.link), LinkChannel(cx.cs.link));
    let links = Links::Owner(PartyLinks { party: cx.party, peer: &peer, cs: &cs });
    protocol(links).await.map_err(from_core)
}

impl<'s, 'j> Session<'s, 'j> {
    async fn open(
        cx: &'s Context<'j>,
        tab: &'s Tab<'s, 'j>,
        (job, model): (&Serving, &ModelShare),
        input: Input,
        form: Option<&Form<'_>>,
    ) -> Result<Self> {
        cx.cs.link.send(&Deal::Serving(job.clone())).await?;
        skip_matching_seeds(cx).await?;
        let scorer = over_links(cx, async |links| Scorer::open(job, input, links).await).await?;
        // From here on it mostly waits, and must not keep other jobs from running.
        cx.slot.take();
        tab.refresh().await?;
        cx.record.write("opened", json!({ "bob_records_applicants": job.shows_rows }))?;
        let ready = Ready {
            training: model.training.clone(),
            fields: form.map(|form| form.fields.clone()),
            is_recorded: job.shows_rows,
            notes: cx.notes.for_client(cx.policy().min_cell_rows),
        };
        cx.client.send(&Notice::Ready(ready)).await?;
        info!("ready to score");
        Ok(Session { cx, scorer, tab })
    }

    /// Alice's part.
    async fn lead(&self, form: &Form<'_>) -> Result<()> {
        let cx = self.cx;
        let announce =
            async |turn: Turn| try_join(cx.cs.link.send(&turn), cx.peer.tell(&turn)).await;
        while let Ask::Score(rows) = cx.client.recv_up_to(LONGEST_BATCH).await? {
            let is_whole = |row: &Vec<String>| row.len() == form.fields.columns.len();
            ensure(
                rows.len() <= Serving::LARGEST_BATCH && rows.iter().all(is_whole),
                Mistake::Batch,
            )?;
            let read = Vec::from_iter(rows.iter().map(|row| form.read(row)));
            let (applicants, mut share) = (Vec::from_iter(read.iter().flatten()), None);
            if let count @ 1.. = applicants.len() {
                self.tab.charge(count)?;
                announce(Some(count)).await?;
                let cell = |(row, column): (usize, usize)| applicants[row].features[column];
                let features = Array2::from_shape_fn((count, applicants[0].features.len()), cell);
                let keys = (0..applicants[0].keys.len()).fold(OwnRows::new(count), |keys, rule| {
                    keys.with_rule(applicants.iter().map(|own| own.keys[rule].as_ref()))
                });
                let input = Input::operands(vec![features]).with_rows(keys);
                share = self.score(count, &input).await?.map(|scored| scored.share);
            }
            let rows = read.into_iter().map(|row| row.map(|own| own.warnings)).collect();
            cx.client.send(&Notice::Answer(Answer { rows, share })).await?;
        }
        announce(None).await.map(drop)
    }

    /// Bob's part. He has the `ids` of his rows if he records which are used.
    async fn follow(&self, ids: &[String]) -> Result<()> {
        let cx = self.cx;
        while let Some(count) = cx.peer.link.recv::<Turn>().await? {
            ensure(count <= Serving::LARGEST_BATCH, Mistake::Batch)?;
            let credit = self.tab.charge(count)?;
            cx.cs.link.send(&Leave { turn: Some(count), credit }).await?;
            let scored = self.score(count, &Input::default()).await?;
            let used = scored.iter().flat_map(|scored| &scored.rows).map(|&row| &*ids[row]);
            cx.record.write_applicants(&Vec::from_iter(used))?;
            self.tab.tell_client().await?;
            let share = scored.map(|scored| scored.share);
            cx.client.send(&Notice::Answer(Answer { rows: Vec::new(), share })).await?;
        }
        cx.cs.link.send(&Leave { turn: None, credit: 0 }).await?;
        // Only the CS knows that Alice has not used the credit behind his back.
        cx.cs.link.recv::<()>().await?;
        self.tab.give_back()
    }

    async fn score(&self, count: usize, input: &Input) -> Result<Option<Scored>> {
        over_links(self.cx, async |links| self.scorer.score(count, input, links).await).await
    }
}
