//! The token, the limits, TLS and the other routes.

use std::sync::Arc;

use super::*;

const LOCAL: &str = "--local --bob b.csv";

#[test]
fn only_the_word_on_health_needs_no_token() {
    let folder = fitted("--label y");
    let service = Service::start(&folder, LOCAL);
    service.await_status(200);
    let body = json!({ "rows": [applicant(0)] }).to_string();
    let with = |route, token: &str| Response::read(service.send(&request(route, token, &body)));
    for route in ["POST /v1/score", "GET /metrics", "GET /openapi.json"] {
        for token in ["", "wrong", &TOKEN[1..], &format!("{TOKEN}x"), "é"] {
            with(route, token).assert_refusal(401, "Bearer");
        }
        assert_eq!(with(route, TOKEN).status, 200);
    }
    assert_eq!(with("GET /health", "").json(), json!({ "status": "ok" }));
    assert_eq!(with("GET /health", TOKEN).json()["model"]["name"], "model");
    with("GET /token", TOKEN).assert_refusal(404, "/v1/score");
    with("GET /v1/score", TOKEN).assert_refusal(405, "POST");
    assert_eq!(service.metric("score_requests_total{code=\"401\"}"), 5.0);

    let description = with("GET /openapi.json", TOKEN).json();
    assert_eq!(
        description["components"]["schemas"]["Applicant"]["required"],
        json!(["id", "age", "sex"])
    );
    for (path, methods) in description["paths"].as_object().unwrap() {
        let method = methods.as_object().unwrap().keys().next().unwrap().to_uppercase();
        assert_eq!(service.call(&format!("{method} {path}"), &body).status, 200, "{path}");
    }

    for (text, message) in
        [("", "not reloaded: the old token and certificate stay"), ("\u{feff}next\r\n", "reloaded")]
    {
        assert_eq!(with("POST /v1/score", TOKEN).status, 200);
        folder.write("token", text);
        service.process.signal(Signal::HUP);
        service.await_log(message, 1);
    }
    assert_eq!([TOKEN, "next"].map(|token| with("POST /v1/score", token).status), [401, 200]);
    assert!(!folder.read("serve.log").contains(TOKEN));
}

#[test]
fn what_is_too_large_or_malformed_is_refused_before_any_work() {
    let folder = fitted("--label y");
    let service = Service::start(&folder, &format!("{LOCAL} --max-waiting 2"));
    let post = |body: &str| service.call("POST /v1/score", body);
    for body in ["", "[", "{}", "{\"rows\": 7}", "id,age\n1,2", &"[".repeat(100_000)] {
        post(body).assert_refusal(400, "must be JSON");
    }
    service.ask((0..1001).map(applicant)).assert_refusal(413, "1000 rows");
    post(&" ".repeat(8 << 20)).assert_refusal(413, "bytes");
    let head = request("POST /v1/score", TOKEN, "");
    let announcing = |header| head.replace("Content-Length: 0", header);
    Response::read(service.send(&announcing("Content-Length: 99999999999")))
        .assert_refusal(413, "bytes");
    let chunk = format!("{:x}\r\n{}\r\n", 1 << 19, " ".repeat(1 << 19));
    let endless = announcing("Transfer-Encoding: chunked") + &chunk.repeat(3);
    Response::read(service.send(&endless)).assert_refusal(413, "bytes");

    let unfinished = [(); 2].map(|()| service.send(&announcing("Content-Length: 9")));
    eventually(|| (service.metric("score_waiting") == 2.0).then_some(()));
    service.ask([applicant(0)]).assert_refusal(429, "--max-waiting");
    drop(unfinished);
    assert_eq!(service.metric("score_batches_total"), 0.0);
    let _idle = Vec::from_iter((0..600).map(|_| service.send("POST /v1")));
    service.await_status(200);
    service.stop();
}

#[test]
fn beyond_loopback_it_needs_tls_and_a_token_anywhere() {
    let folder = fitted("--label y");
    let serve = format!("serve {LOCAL} --token-file");
    folder.fails(&format!("serve {LOCAL}"), 2, &["--token-file"]);
    folder.fails(&format!("{serve} absent"), 2, &["cannot read the token"]);
    folder.fails(&format!("{serve} a.csv"), 2, &["one token"]);
    folder.fails(&format!("{serve} token --listen 0.0.0.0:0"), 2, &["--tls-cert", "--no-tls"]);

    let [own, other] =
        [(); 2].map(|()| rcgen::generate_simple_self_signed(["localhost".into()]).unwrap());
    folder.write("cert.pem", &own.cert.pem());
    folder.write("key.pem", &other.signing_key.serialize_pem());
    let tls = "--tls-cert cert.pem --tls-key key.pem";
    folder.fails(&format!("{serve} token {tls}"), 2, &["not a certificate and its key"]);
    folder.write("key.pem", &own.signing_key.serialize_pem());
    let service = Service::start(&folder, &format!("{LOCAL} {tls}"));

    let text = request("POST /v1/score", TOKEN, &json!({ "rows": [applicant(0)] }).to_string());
    let mut plain = Vec::new();
    let _ = service.send(&text).read_to_end(&mut plain);
    assert!(!plain.starts_with(b"HTTP"));
    let mut roots = rustls::RootCertStore::empty();
    roots.add(own.cert.der().clone()).unwrap();
    let provider = rustls::crypto::aws_lc_rs::default_provider().into();
    let config =
        rustls::ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let config = config.unwrap().with_root_certificates(roots).with_no_client_auth();
    let session = rustls::ClientConnection::new(Arc::new(config), "localhost".try_into().unwrap());
    let mut socket = rustls::StreamOwned::new(session.unwrap(), service.send(""));
    socket.write_all(text.as_bytes()).unwrap();
    assert_eq!(Response::read(socket).json()["scores"][0]["status"], "ok");
}
