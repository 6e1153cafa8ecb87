//! What every part of the page needs.

pub fn escape(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.into_iter().fold(text.to_owned(), |text, (sign, entity)| text.replace(sign, entity))
}

/// The title over a party's terms.
pub fn columns_of(party: &str) -> &'static str {
    match party {
        "alice" => "Alice’s columns",
        "bob" => "Bob’s columns",
        _ => "Both owners’ columns",
    }
}
