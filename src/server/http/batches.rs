//! The route for many parts at once: as one JSON object, or as a stream of lines.

use std::io::{self, Write};

use axum::Extension;
use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use utoipa::ToSchema;

use super::extractors::{Params, PathParams, chunks_of, joined};
use super::{Shared, accept_encoding};
use crate::coding::{Coding, Encoder, Levels};
use crate::server::Service;
use crate::server::batch::{BatchPart, BatchResult, Form, Results};
use crate::server::problem::{Outcome, Problem};
use crate::server::service::{Access, Answers, Exchange, Responder};
use crate::store::Selector;

/// Request bytes allowed for each part: enough for the longest path and label, JSON-escaped.
const BYTES_PER_PART: usize = 13 << 10;

/// The names that JSON lines go by. Answers have the first.
const LINE_TYPES: [&str; 4] =
    ["application/x-ndjson", "application/ndjson", "application/jsonl", "application/x-jsonlines"];

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Batch<'a> {
    #[serde(borrow)]
    parts: Vec<BatchPart<'a>>,
}

/// One result for each part, in order.
#[derive(ToSchema)]
#[allow(dead_code, reason = "it only describes a body")]
pub(super) struct BatchResults<'a> {
    results: Vec<BatchResult<'a>>,
}

#[derive(Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct BatchParams {
    /// Give each part as `text`, and not as `data`. One that is not UTF-8 is then an error.
    text: Option<bool>,
}

/// Many parts of many documents, all from one state of the collection.
///
/// As `application/x-ndjson` there may be any number: a part a line in, and a result a line out.
#[utoipa::path(post, path = "/v1/collections/{collection}/extract", params(BatchParams),
    request_body(content((Batch = "application/json"), (String = "application/x-ndjson"))),
    responses((status = 200, description = "The results", content((BatchResults = "application/json"), (String = "application/x-ndjson")))),
)]
pub(super) async fn extract(
    State(service): Shared,
    access: Access,
    PathParams(name): PathParams<String>,
    Params(BatchParams { text }): Params<BatchParams>,
    request: HeaderMap,
    body: Body,
) -> Outcome<Response> {
    access.may_read()?;
    let form = if text == Some(true) { Form::Text } else { Form::Base64 };
    let coding =
        joined(&request, header::ACCEPT_ENCODING).and_then(|it| accept_encoding::preferred(&it));
    let stated = joined(&request, header::CONTENT_TYPE).unwrap_or_default().to_lowercase();
    let is_lines = LINE_TYPES.contains(&stated.split(';').next().unwrap_or_default().trim());
    let (media_type, mut response) = if is_lines {
        if joined(&request, header::CONTENT_ENCODING).is_some_and(|it| it != "identity") {
            let reason = "send the lines as they are, without a Content-Encoding";
            return Err(Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, reason));
        }
        let lines = (chunks_of(body), request.contains_key(header::CONTENT_LENGTH));
        let respond = move |exchange| {
            let out = Encoder::new(coding, Levels::FASTEST, None, exchange)?;
            Ok(Lines { out, results: Results::new(form) })
        };
        let chunks = service.batch_stream(access, &name, lines, respond).await?;
        (LINE_TYPES[0], Body::from_stream(chunks).into_response())
    } else {
        let held = Extension(service.hold(access).await?);
        let json = receive_list(&service, body).await?;
        let parts = parse_list(&json)?.parts.into_iter();
        let parts = parts.map(|part| part.into_part(&Selector::Latest)).collect();
        let encode = move |answers: Answers<'_>| {
            encode_list(answers, form, coding).map_err(|error| Problem::internal(&error))
        };
        (
            "application/json",
            (held, service.batch(access, &name, parts, encode).await?).into_response(),
        )
    };
    let headers = [(header::CONTENT_TYPE, media_type), (header::VARY, "accept-encoding")];
    let coded = coding.map(|coding| (header::CONTENT_ENCODING, coding.name()));
    for (name, value) in headers.into_iter().chain(coded) {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    Ok(response)
}

async fn receive_list(service: &Service, body: Body) -> Outcome<Vec<u8>> {
    let (mut chunks, mut json, most) =
        (chunks_of(body), Vec::new(), service.config.max_batch_parts);
    while let Some(chunk) = service.receive(&mut chunks).await? {
        json.extend_from_slice(&chunk);
        if json.len() > most * BYTES_PER_PART {
            let what = "the request, at 13 KiB a part,";
            return Err(Problem::too_large(what, "max_batch_parts", most));
        }
    }
    Ok(json)
}

fn parse_list(json: &[u8]) -> Outcome<Batch<'_>> {
    serde_json::from_slice(json).map_err(|error| {
        let first_line = json.split(|&byte| byte == b'\n').next().unwrap_or_default();
        let hint = match serde_json::from_slice::<BatchPart<'_>>(first_line) {
            Ok(_) => "; for a part a line, give Content-Type: application/x-ndjson",
            Err(_) => "",
        };
        Problem::bad_request(format!("the batch is malformed: {error}{hint}"))
    })
}

fn encode_list(answers: Answers<'_>, form: Form, coding: Option<Coding>) -> io::Result<Vec<u8>> {
    let mut json = Vec::from(b"{\"results\":[");
    for (index, answer) in answers.enumerate() {
        json.extend((index > 0).then_some(b','));
        form.encode(answer, &mut json)?;
    }
    json.extend(b"]}");
    if coding.is_none() {
        return Ok(json);
    }
    let mut out = Encoder::new(coding, Levels::FASTEST, Some(json.len() as u64), Vec::new())?;
    out.write_all(&json)?;
    out.finish()
}

struct Lines {
    out: Encoder<Exchange<Vec<u8>>>,
    results: Results,
}

impl Responder for Lines {
    type Chunk = Vec<u8>;

    const CHUNKS_AHEAD: usize = 32;

    fn exchange(&mut self) -> &mut Exchange<Vec<u8>> {
        self.out.get_mut()
    }

    fn send(&mut self, answers: Answers<'_>) -> io::Result<()> {
        self.results.write(answers, &mut self.out)
    }

    fn explain(&mut self, problem: &Problem) {
        self.send(&mut [Err(problem.clone())].into_iter()).ok();
    }

    fn finish(self) -> io::Result<()> {
        self.out.finish().map(drop)
    }
}
