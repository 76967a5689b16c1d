//! Between the service's values and the messages.

use std::sync::Arc;

use tonic::{Code, Status};

use super::proto;
use crate::server::batch::{BatchPart, VersionName};
use crate::server::model::blamed::BlamedLine;
use crate::server::model::hits::{HitInfo, Snippet};
use crate::server::model::{
    ChangeInfo, CollectionInfo, DifferenceInfo, DocumentInfo, IndexInfo, LinkInfo, Stamp,
    VersionInfo,
};
use crate::server::problem::{Outcome, Problem};
use crate::server::service::{
    CommitInfo, Condition, Edit, HitDetail, Page, Search, StatedDigests, Upload, Uploaded,
};
use crate::store::{Extracted, Part, Scope, Selector};
use axum::http::{HeaderValue, header};

impl From<Problem> for Status {
    fn from(problem: Problem) -> Self {
        let code = match problem.status.as_u16() {
            400 | 415 => Code::InvalidArgument,
            401 => Code::Unauthenticated,
            403 => Code::PermissionDenied,
            404 => Code::NotFound,
            408 => Code::DeadlineExceeded,
            409 => Code::Aborted,
            412 => Code::FailedPrecondition,
            413 | 422 | 507 => Code::ResourceExhausted,
            416 => Code::OutOfRange,
            503 => Code::Unavailable,
            _ => Code::Internal,
        };
        let mut status = Self::new(code, problem.detail);
        if let Some(cause) = problem.cause {
            status.set_source(Arc::new(cause));
        }
        status
    }
}

pub(super) fn selector(text: &str) -> Outcome<Selector> {
    Ok(if text.is_empty() { Selector::Latest } else { text.parse()? })
}

pub(super) fn batch_part(proto::Part { version, path, range }: proto::Part) -> BatchPart<'static> {
    use proto::part::Range::{Bytes, Chars, LastLines, Lines, Utf16};
    let version = (!version.is_empty()).then_some(VersionName::Text(version));
    let (whole, span) =
        (BatchPart { version, path: path.into(), ..BatchPart::default() }, |a, b| {
            Some(format!("{a}-{b}"))
        });
    match range {
        None => whole,
        Some(Bytes(bytes)) => BatchPart { l: Some(bytes.l), r: Some(bytes.r), ..whole },
        Some(Lines(lines)) => BatchPart { lines: span(lines.first, lines.last), ..whole },
        Some(LastLines(count)) => BatchPart { lines: Some(format!("-{count}")), ..whole },
        Some(Chars(chars)) => BatchPart { chars: span(chars.first, chars.last), ..whole },
        Some(Utf16(units)) => BatchPart { utf16: span(units.first, units.last), ..whole },
    }
}

pub(super) fn wanted(part: Option<proto::Part>) -> Outcome<Part<'static>> {
    let part = part.ok_or_else(|| Problem::bad_request("the request has no part"))?;
    batch_part(part).into_part(&Selector::Latest)
}

pub(super) fn page(page: Option<proto::Page>) -> Page {
    let proto::Page { limit, cursor } = page.unwrap_or_default();
    Page { limit: (limit > 0).then_some(limit as usize), cursor }
}

pub(super) fn all<T, U: From<T>>(items: Vec<T>) -> Vec<U> {
    items.into_iter().map(U::from).collect()
}

impl From<Outcome<Extracted>> for proto::BatchResult {
    fn from(outcome: Outcome<Extracted>) -> Self {
        use proto::batch_result::Outcome::{Extract, Failure};
        let outcome = match outcome.map_err(Status::from) {
            Ok(part) => Extract(proto::ExtractResponse {
                data: part.bytes().to_vec(),
                version: part.version(),
            }),
            Err(status) => Failure(proto::Failure {
                code: status.code().into(),
                message: status.message().to_owned(),
            }),
        };
        Self { outcome: Some(outcome) }
    }
}

pub(super) fn edit(request: proto::EditRequest) -> Outcome<(CommitInfo, Edit)> {
    let proto::EditRequest { collection, path, label, message, time, .. } = request;
    let edit = match request.change {
        Some(proto::edit_request::Change::LinkTarget(target)) => Edit::Link { target, path },
        Some(proto::edit_request::Change::Remove(true)) => Edit::Remove { path },
        _ => return Err(Problem::bad_request("give a link_target, or remove")),
    };
    let condition = condition(request.if_match, request.if_none_match);
    Ok((CommitInfo { collection, label, message, time, condition }, edit))
}

impl From<Uploaded> for proto::UploadResponse {
    fn from(Uploaded { version, skipped, notes, .. }: Uploaded) -> Self {
        Self { version: Some(version.into()), skipped, notes }
    }
}

impl From<proto::UploadStart> for Upload {
    fn from(start: proto::UploadStart) -> Self {
        let proto::UploadStart {
            collection, path, label, message, if_match, if_none_match, ..
        } = start;
        Self {
            about: CommitInfo {
                collection,
                label,
                message,
                time: start.time,
                condition: condition(if_match, if_none_match),
            },
            path,
            mode: None,
            folder: start.folder,
            unpack: start.unpack,
            strip_components: start.strip_components,
            length: None,
            digests: StatedDigests {
                before_body: Vec::from_iter(start.content_digest),
                after_body: None,
            },
        }
    }
}

impl From<CollectionInfo> for proto::Collection {
    fn from(
        CollectionInfo {
            name,
            versions,
            latest,
            original_bytes,
            stored_bytes,
            search_index,
            error,
        }: CollectionInfo,
    ) -> Self {
        let search_index = search_index.map(Into::into);
        Self { name, versions, latest, original_bytes, stored_bytes, search_index, error }
    }
}

impl From<IndexInfo> for proto::SearchIndex {
    fn from(IndexInfo { stored_bytes, covered_bytes, uncovered_bytes }: IndexInfo) -> Self {
        Self { stored_bytes, covered_bytes, uncovered_bytes }
    }
}

impl From<VersionInfo> for proto::Version {
    fn from(
        VersionInfo { version, label, message, time, documents, bytes, changes }: VersionInfo,
    ) -> Self {
        Self { version, label, message, time, documents, bytes, changes }
    }
}

impl From<DocumentInfo> for proto::Document {
    fn from(DocumentInfo { path, length, sha256, mode }: DocumentInfo) -> Self {
        Self { path, length, sha256, mode }
    }
}

impl From<LinkInfo> for proto::Link {
    fn from(LinkInfo { path, target }: LinkInfo) -> Self {
        Self { path, target }
    }
}

impl From<ChangeInfo> for proto::Change {
    fn from(ChangeInfo { version, length, sha256 }: ChangeInfo) -> Self {
        Self { version: Some(version.into()), length, sha256 }
    }
}

impl From<DifferenceInfo> for proto::Difference {
    fn from(difference: DifferenceInfo) -> Self {
        Self {
            path: difference.path,
            from_length: difference.from_length,
            to_length: difference.to_length,
            added: difference.added,
            removed: difference.removed,
            from_sha256: difference.from_sha256,
            to_sha256: difference.to_sha256,
            from_mode: difference.from_mode,
            to_mode: difference.to_mode,
            from_target: difference.from_target,
            to_target: difference.to_target,
            from_target_base64: difference.from_target_base64,
            to_target_base64: difference.to_target_base64,
        }
    }
}

impl From<BlamedLine> for proto::BlamedLine {
    fn from(BlamedLine { line, origin, text, truncated, .. }: BlamedLine) -> Self {
        let Stamp { version, label, time } = origin;
        Self { line, version, label, time, text, truncated }
    }
}

pub(super) fn search(request: proto::SearchRequest) -> Outcome<Search> {
    let [first, last] = [request.first_version, request.last_version]
        .map(|v| v.as_deref().map(selector).transpose());
    let search = crate::store::SearchRequest {
        timeout: None,
        memory: None,
        pattern: request.pattern,
        fixed: request.fixed,
        ignore_case: request.ignore_case,
        offsets: request.offsets,
        history: request.history,
        count: request.count,
        fasta: request.fasta,
        crlf: request.crlf,
        encoding: request.encoding,
        no_index: request.no_index,
        scope: Scope { first: first?, last: last?, globs: request.globs },
    };
    let detail = HitDetail {
        dates: Some(request.dates),
        only_matching: Some(request.only_matching),
        max_columns: request.max_columns,
        max_spans: request.max_spans,
    };
    Ok(Search {
        request: search,
        context: request.context.into(),
        detail,
        page: page(request.page),
    })
}

impl From<Snippet> for proto::Snippet {
    fn from(Snippet { line, text_offset, text, truncated, matches }: Snippet) -> Self {
        let matches = matches
            .into_iter()
            .map(|[start, end]| proto::ByteRange { l: start as u64, r: end as u64 - 1 })
            .collect();
        Self { line, text_offset, text, truncated, matches }
    }
}

impl From<HitInfo> for proto::Hit {
    fn from(hit: HitInfo) -> Self {
        let HitInfo { version, path, offset, length, record, position, label, time, texts, .. } =
            hit;
        let mut dates = hit.dates.into_iter();
        let span = |[first, last]: [u64; 2]| {
            let [(first_label, first_time), (last_label, last_time)] =
                dates.next().map(|ends| ends.map(|end| (end.label, end.time))).unwrap_or_default();
            proto::VersionSpan { first, last, first_label, first_time, last_label, last_time }
        };
        Self {
            version,
            path,
            offset,
            length,
            record,
            position,
            label,
            time,
            texts,
            snippet: hit.snippet.map(Into::into),
            context: all(hit.context),
            versions: hit.versions.into_iter().map(span).collect(),
            more_spans: hit.more_spans.unwrap_or_default(),
        }
    }
}

/// A value that is not valid in a header becomes an ETag that matches nothing.
fn condition(if_match: Option<String>, if_none_match: Option<String>) -> Condition {
    let given = [(header::IF_MATCH, if_match), (header::IF_NONE_MATCH, if_none_match)];
    let value = |text: String| text.trim().parse().unwrap_or(HeaderValue::from_static("\"\""));
    Condition::of(
        &given.into_iter().filter_map(|(name, text)| Some((name, value(text?)))).collect(),
    )
}
