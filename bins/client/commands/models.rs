//! `models`

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Subcommand};
use eva_cli::print;
use eva_cli::table::{aligned, or_dash};
use eva_node::{Client, ClientConfig, Local, ModelName, Network, StoredModel};
use serde_json::json;

#[derive(Args)]
pub struct Models {
    #[command(subcommand)]
    command: Option<Command>,
    /// The client's TOML file
    #[arg(long, global = true, value_name = "FILE", default_value = "client.toml")]
    config: PathBuf,
    /// The models that were made with --local
    #[arg(long, global = true, conflicts_with = "config")]
    local: bool,
    /// With --local: the folder that holds them
    #[arg(long, global = true, value_name = "DIR", default_value = "eva-state")]
    state: PathBuf,
}

#[derive(Subcommand)]
enum Command {
    /// Say who made a model, when, and from which data and features
    Show { name: ModelName },
    /// Delete a model's shares, or what is left of them, at both owners
    Delete { name: ModelName },
}

pub async fn run(models: Models, json: bool) -> Result<()> {
    let (_local_nodes, client) = if models.local {
        let (nodes, client) =
            Local::start(Default::default(), &models.state, Network::default()).await?;
        (Some(nodes), client)
    } else {
        (None, Client::new(ClientConfig::load(&models.config)?))
    };
    let (object, text) = match models.command {
        None => {
            let models = client.models().await?;
            (json!({ "models": models }), of_all(&models))
        }
        Some(Command::Show { name }) => {
            let model = client.model(&name).await?;
            (json!(model), of_one(&model))
        }
        Some(Command::Delete { name }) => {
            let owners = client.delete_model(&name).await?;
            let names = Vec::from_iter(owners.iter().map(ToString::to_string)).join(" and ");
            (
                json!({ "deleted": name, "at": owners }),
                format!("Deleted model `{name}` at {names}."),
            )
        }
    };
    print(&if json { object.to_string() } else { text })
}

fn of_all(models: &[StoredModel]) -> String {
    if models.is_empty() {
        return "There are no models.".into();
    }
    let heading = ["model", "made by", "at", "with", "label", "status"].map(String::from);
    let rows = models.iter().map(|model| {
        let details = model.details.as_ref();
        [
            model.name.to_string(),
            maker(model),
            or_dash(details.and_then(|details| details.made_at.as_ref())),
            or_dash(details.and_then(|details| details.method.as_ref())),
            or_dash(details.map(|details| &details.label)),
            model.problem.clone().unwrap_or("ok".into()),
        ]
    });
    aligned([heading].into_iter().chain(rows))
}

fn of_one(model: &StoredModel) -> String {
    let mut facts = vec![
        ("model", Some(model.name.to_string())),
        ("status", model.problem.clone().or(Some("ok".into()))),
        ("job", model.job.clone()),
        ("made by", Some(maker(model))),
    ];
    if let Some(details) = model.details.clone() {
        let coefficients = if details.revealed { "went to the client" } else { "stayed in shares" };
        facts.extend([
            ("at", details.made_at),
            ("with", details.method),
            ("data", details.datasets.map(|[alice, bob]| format!("Alice's {alice}, Bob's {bob}"))),
            ("suite", Some(details.suite)),
            ("partition", Some(format!("{:?}", details.partition).to_lowercase())),
            ("label", Some(details.label)),
            ("id", details.id),
            ("coefficients", Some(coefficients.into())),
            ("features", details.features.map(|features| features.join(", "))),
        ]);
    }
    aligned(facts.into_iter().filter_map(|(name, value)| Some([name.into(), value?])))
}

fn maker(model: &StoredModel) -> String {
    match (model.yours, model.details.as_ref().and_then(|details| details.made_by.clone())) {
        (Some(true), _) => "you".into(),
        (Some(false), name) => name.unwrap_or("another client".into()),
        (None, _) => "-".into(),
    }
}
