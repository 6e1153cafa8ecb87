//! The service's OpenAPI description.

use serde_json::{Value, json};

use crate::common::serving::Fields;

/// With the `fields` of the model in force, if a session is open.
pub fn openapi(fields: Option<&Fields>, most_rows: usize) -> Value {
    let mut description: Value =
        serde_json::from_str(include_str!("openapi.json")).expect("a test reads this file");
    description["info"]["version"] = env!("CARGO_PKG_VERSION").into();
    let schemas = &mut description["components"]["schemas"];
    schemas["Request"]["properties"]["rows"]["maxItems"] = most_rows.into();
    if let Some(Fields { key, columns }) = fields {
        let kinds = |name| match key.contains(name) {
            true => json!({ "type": ["string", "integer"] }),
            false => json!({ "type": ["number", "string", "boolean", "null"] }),
        };
        let names = key.iter().chain(columns);
        schemas["Applicant"]["properties"] =
            names.map(|name| (name.clone(), kinds(name))).collect();
        schemas["Applicant"]["required"] = json!(columns);
    }
    description
}
