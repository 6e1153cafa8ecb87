//! `status` and `datasets`

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use eva_cli::table::{aligned, or_dash};
use eva_cli::{print, printable, warn};
use eva_node::{Budget, Client, ClientConfig, CodebookEntry, LinkStatus, Offer, Role};
use serde_json::json;

#[derive(Args)]
pub struct Deployment {
    /// The client's TOML file
    #[arg(long, value_name = "FILE", default_value = "client.toml")]
    config: PathBuf,
}

pub async fn status(deployment: Deployment, json: bool) -> Result<()> {
    let status = Client::new(ClientConfig::load(&deployment.config)?).status().await;
    status.warnings.iter().for_each(|warning| warn("warning", warning));
    print(&if json {
        serde_json::to_string(&status)?
    } else {
        let offers = of_offers([status.alice.as_ref(), status.bob.as_ref()]);
        let verdict = if status.ready { "Ready: a job could run." } else { "" };
        format!("{}\n{offers}\n{verdict}", aligned(status.links.iter().map(of_link)))
    })?;
    status.failure().map_or(Ok(()), |failure| Err(failure.into()))
}

pub async fn datasets(deployment: Deployment, json: bool) -> Result<()> {
    let [alice, bob] = Client::new(ClientConfig::load(&deployment.config)?).offers().await?;
    print(&if json {
        json!({ "alice": alice, "bob": bob }).to_string()
    } else {
        of_offers([Some(&alice), Some(&bob)])
            + &codebooks(Role::Alice, &alice)
            + &codebooks(Role::Bob, &bob)
    })
}

fn codebooks(owner: Role, offer: &Offer) -> String {
    const MOST_LISTED: usize = 12;
    let line = |CodebookEntry { name, kind, categories }: &CodebookEntry| {
        let more = if categories.len() > MOST_LISTED { ", and more" } else { "" };
        [
            format!("  {name}"),
            kind.clone(),
            categories[..categories.len().min(MOST_LISTED)].join(", ") + more,
        ]
    };
    let books = offer.datasets.iter().filter_map(|set| {
        let columns = aligned(set.codebook.as_ref()?.iter().map(line));
        Some(format!(
            "\nThe columns of {owner}'s `{}`, with their common values:\n{columns}",
            printable(&set.name)
        ))
    });
    books.collect()
}

fn of_link(link: &LinkStatus) -> [String; 2] {
    let how = if link.relayed { ", by the relay" } else { "" };
    let state = link.ok.map_or("not tried", |ok| if ok { "ok" } else { "FAILED" });
    [format!("{} → {}{how}", link.from, link.to), state.into()]
}

fn of_offers(offers: [Option<&Offer>; 2]) -> String {
    let mut grants = String::new();
    let mut rows = vec![
        [
            "owner",
            "data set",
            "kind",
            "--id",
            "--label",
            "join",
            "--l2",
            "models left",
            "scoring models left",
            "repeats left today",
            "",
        ]
        .map(String::from),
    ];
    for (owner, offer) in [Role::Alice, Role::Bob].into_iter().zip(offers) {
        let Some(Offer { client, allow, datasets }) = offer else { continue };
        let allow = if allow.is_empty() { "nothing".into() } else { allow.join(", ") };
        grants +=
            &(printable(&format!("{owner} knows you as `{client}`, and allows {allow}")) + ".\n");
        rows.extend(datasets.iter().cloned().map(|set| {
            let [models, scoring, repeats] =
                set.budget.as_ref().map_or(["-"; 3].map(String::from), left);
            let remark = if set.readable { "" } else { "cannot be read" };
            [
                owner.to_string(),
                set.name,
                set.kind,
                or_dash(set.id),
                or_dash(set.label),
                if set.link.is_empty() { or_dash(set.join) } else { "linked".into() },
                penalties(set.penalties.as_deref()),
                models,
                scoring,
                repeats,
                remark.into(),
            ]
        }));
    }
    if rows.len() == 1 { grants } else { format!("{grants}\n{}", aligned(rows)) }
}

fn penalties(listed: Option<&[f64]>) -> String {
    let Some(listed) = listed else { return "any".into() };
    let others = listed.iter().filter(|&&l2| l2 != 0.0).map(|l2| format!(", {l2}"));
    format!("0{}", String::from_iter(others))
}

fn left(budget: &Budget) -> [String; 3] {
    [
        (budget.models, budget.max_models),
        (budget.scoring_models, budget.max_scoring_models),
        (budget.repeats_today, budget.max_repeats_per_day),
    ]
    .map(|(used, most)| {
        most.map_or("no limit".into(), |most| format!("{} of {most}", most.saturating_sub(used)))
    })
}
