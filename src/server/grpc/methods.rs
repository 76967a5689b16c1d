//! Each method is one call of the service.

use std::sync::Arc;

use axum::http::StatusCode;
use futures_util::stream::{self, BoxStream, StreamExt};
use tonic::{Request, Response, Status, Streaming};

use super::batches::{Messages, lines_of};
use super::convert::{all, edit, page, search, selector, wanted};
use super::proto;
use super::proto::gcis_server::Gcis;
use super::proto::upload_request::Step;
use crate::Span;
use crate::server::Service;
use crate::server::problem::Problem;
use crate::server::service::{
    Access, Answers, Blame, ChangeDetail, Chunks, Documents, HeldPermit, NameFilter, Order, Paged,
    Piece, SearchPage, VersionFilter,
};
use crate::store::Part;

type Answer<T> = Result<Response<T>, Status>;

pub(super) struct Methods(pub Arc<Service>);

impl Methods {
    fn open<T>(&self, request: Request<T>) -> (Access, T) {
        let (metadata, _, message) = request.into_parts();
        (self.0.access(&metadata.into_headers()), message)
    }
}

/// In bytes. A larger extract needs a permit; a higher limit leaves more memory unaccounted for.
const SMALL_EXTRACT: usize = 64 << 10;

fn holding<T>(held: Option<HeldPermit>, message: T) -> Answer<T> {
    let mut response = Response::new(message);
    if let Some(held) = held {
        response.extensions_mut().insert(held);
    }
    Ok(response)
}

/// Why a message of a client's stream could not be had.
fn unreadable(status: Status) -> Problem {
    match status.code() {
        // An oversized message: keep the code that tonic gives it in the other methods.
        tonic::Code::OutOfRange => {
            Problem::new(StatusCode::RANGE_NOT_SATISFIABLE, status.message())
        }
        _ => Problem::bad_request(status.message()),
    }
}

#[tonic::async_trait]
impl Gcis for Methods {
    async fn extract(
        &self,
        request: Request<proto::ExtractRequest>,
    ) -> Answer<proto::ExtractResponse> {
        let (access, request) = self.open(request);
        let Part { version, path, selection } = wanted(request.part)?;
        let located = self.0.locate(access, &request.collection, version, path.into()).await?;
        let data = self.0.extract(&located, selection).await?;
        let held = if data.len() > SMALL_EXTRACT { Some(self.0.hold(access).await?) } else { None };
        holding(held, proto::ExtractResponse { data, version: located.version })
    }

    type ReadStream = BoxStream<'static, Result<proto::ReadResponse, Status>>;

    async fn read(&self, request: Request<proto::ReadRequest>) -> Answer<Self::ReadStream> {
        let (access, request) = self.open(request);
        let Part { version, path, selection } = wanted(request.part)?;
        let located = self.0.locate(access, &request.collection, version, path.into()).await?;
        let (range, version) = (self.0.range(&located, selection).await?, located.version);
        let chunks = match self.0.chunks(located, [Piece::Document(range)].into(), None).await? {
            Chunks::One(bytes) => stream::iter([Ok(bytes)]).boxed(),
            Chunks::Many(chunks) => chunks,
        };
        Ok(chunks
            .map(move |data| Ok(proto::ReadResponse { data: data?.into(), version }))
            .boxed()
            .into())
    }

    async fn batch_extract(
        &self,
        request: Request<proto::BatchExtractRequest>,
    ) -> Answer<proto::BatchExtractResponse> {
        let (access, request) = self.open(request);
        let parts = request.parts.into_iter().map(Some).map(wanted).collect();
        let held = self.0.hold(access).await?;
        let encode = |answers: Answers<'_>| Ok(answers.map(Into::into).collect());
        let results = self.0.batch(access, &request.collection, parts, encode).await?;
        holding(Some(held), proto::BatchExtractResponse { results })
    }

    type StreamExtractStream = BoxStream<'static, Result<proto::BatchExtractResponse, Status>>;

    async fn stream_extract(
        &self,
        request: Request<Streaming<proto::BatchExtractRequest>>,
    ) -> Answer<Self::StreamExtractStream> {
        let (access, messages) = self.open(request);
        access.may_read()?;
        let mut messages = messages.map(|message| message.map_err(unreadable));
        let Some(first) = self.0.receive(&mut messages).await? else {
            return Ok(stream::empty().boxed().into());
        };
        let (name, named) = (first.collection.clone(), first.collection.clone());
        let lines = stream::iter([Ok(first)]).chain(messages).map(move |it| lines_of(it?, &named));
        let respond = |exchange| Ok(Messages(exchange));
        let chunks = self.0.batch_stream(access, &name, (lines, false), respond).await?;
        let message =
            |results: Result<_, Problem>| Ok(proto::BatchExtractResponse { results: results? });
        Ok(chunks.skip(1).map(message).boxed().into())
    }

    type ExportStream = Self::ReadStream;

    async fn export(&self, request: Request<proto::ExportRequest>) -> Answer<Self::ExportStream> {
        let (access, request) = self.open(request);
        let packing = request.format.map(|text| text.parse()).transpose().map_err(Problem::from)?;
        let (name, wanted) = (&request.collection, (selector(&request.version)?, request.prefix));
        let download = self.0.download(access, name, wanted, packing.unwrap_or_default()).await?;
        let version = download.version;
        let chunks = self.0.packed(download).await?;
        Ok(chunks.map(move |data| Ok(proto::ReadResponse { data: data?, version })).boxed().into())
    }

    async fn list_collections(
        &self,
        request: Request<proto::ListCollectionsRequest>,
    ) -> Answer<proto::ListCollectionsResponse> {
        let (access, request) = self.open(request);
        let Paged { items, next_cursor } = self.0.collections(access, page(request.page)).await?;
        Ok(proto::ListCollectionsResponse { collections: all(items), next_cursor }.into())
    }

    async fn list_versions(
        &self,
        request: Request<proto::ListVersionsRequest>,
    ) -> Answer<proto::ListVersionsResponse> {
        let (access, request) = self.open(request);
        let proto::ListVersionsRequest { first_version: from, path, step, like, .. } = request;
        let order = Order { reverse: Some(request.reverse), brief: Some(request.brief) };
        let wanted = (VersionFilter { from, path, step, like }, order);
        let Paged { items, next_cursor } =
            self.0.versions(access, &request.collection, wanted, page(request.page)).await?;
        Ok(proto::ListVersionsResponse { versions: all(items), next_cursor }.into())
    }

    async fn list_documents(
        &self,
        request: Request<proto::ListDocumentsRequest>,
    ) -> Answer<proto::ListDocumentsResponse> {
        let (access, request) = self.open(request);
        let listed = self.0.documents(
            access,
            &request.collection,
            selector(&request.version)?,
            (
                request.prefix,
                NameFilter { shallow: Some(request.shallow), contains: request.contains },
            ),
            page(request.page),
        );
        let Documents { documents, folders, next_cursor } = listed.await?;
        Ok(proto::ListDocumentsResponse { documents: all(documents), folders, next_cursor }.into())
    }

    async fn list_links(
        &self,
        request: Request<proto::ListDocumentsRequest>,
    ) -> Answer<proto::ListLinksResponse> {
        let (access, request) = self.open(request);
        let (version, page) = (selector(&request.version)?, page(request.page));
        let Paged { items, next_cursor } =
            self.0.links(access, &request.collection, version, request.prefix, page).await?;
        Ok(proto::ListLinksResponse { links: all(items), next_cursor }.into())
    }

    async fn list_history(
        &self,
        request: Request<proto::ListHistoryRequest>,
    ) -> Answer<proto::ListHistoryResponse> {
        let (access, request) = self.open(request);
        let order = Order { reverse: Some(request.reverse), brief: Some(request.brief) };
        let Paged { items, next_cursor } = self
            .0
            .history(access, &request.collection, (request.path, order), page(request.page))
            .await?;
        Ok(proto::ListHistoryResponse { history: all(items), next_cursor }.into())
    }

    async fn list_changes(
        &self,
        request: Request<proto::ListChangesRequest>,
    ) -> Answer<proto::ListChangesResponse> {
        let (access, request) = self.open(request);
        let versions = [selector(&request.from_version)?, selector(&request.to_version)?];
        let (name, page) = (&request.collection, page(request.page));
        let detail =
            ChangeDetail { stat: Some(request.stat), attributes: Some(request.attributes) };
        let Paged { items, next_cursor } =
            self.0.changes(access, name, versions, request.path, detail, page).await?;
        Ok(proto::ListChangesResponse { changes: all(items), next_cursor }.into())
    }

    async fn blame(&self, request: Request<proto::BlameRequest>) -> Answer<proto::BlameResponse> {
        let (access, request) = self.open(request);
        let held = self.0.hold(access).await?;
        let blame = Blame {
            version: selector(&request.version)?,
            path: request.path,
            lines: request.lines.map(|lines| Span::Between(lines.first, lines.last)),
            max_columns: request.max_columns,
            follow: request.follow,
            page: page(request.page),
        };
        let Paged { items, next_cursor } = self.0.blame(access, &request.collection, blame).await?;
        holding(Some(held), proto::BlameResponse { lines: all(items), next_cursor })
    }

    async fn search(
        &self,
        request: Request<proto::SearchRequest>,
    ) -> Answer<proto::SearchResponse> {
        let (access, request) = self.open(request);
        let held = self.0.hold(access).await?;
        let SearchPage { total, page: Paged { items, next_cursor }, note } =
            self.0.search(access, &request.collection.clone(), search(request)?).await?;
        holding(Some(held), proto::SearchResponse { total, hits: all(items), next_cursor, note })
    }

    async fn edit(&self, request: Request<proto::EditRequest>) -> Answer<proto::UploadResponse> {
        let (access, request) = self.open(request);
        let (about, edit) = edit(request)?;
        Ok(Response::new(self.0.edit(access, about, edit).await?.into()))
    }

    async fn index(&self, request: Request<proto::IndexRequest>) -> Answer<proto::IndexResponse> {
        let (access, request) = self.open(request);
        self.0.index(access, &request.collection, request.drop).await?;
        let collection = self.0.collection(access, &request.collection).await?;
        Ok(proto::IndexResponse { collection: Some(collection.into()) }.into())
    }

    async fn upload(
        &self,
        request: Request<Streaming<proto::UploadRequest>>,
    ) -> Answer<proto::UploadResponse> {
        let (access, messages) = self.open(request);
        access.may_write()?;
        let mut steps = messages.map(|message| message.map(|m| m.step).map_err(unreadable));
        let out_of_order =
            || Problem::bad_request("an upload is one start, any data, and one finish");
        let Some(Some(Step::Start(start))) = self.0.receive(&mut steps).await? else {
            return Err(out_of_order().into());
        };
        // A cancelled stream can look like one that ended, so only a finish ends the data.
        let data = steps.chain(stream::iter([Ok(None)])).scan((), |(), step| {
            std::future::ready(match step {
                Ok(Some(Step::Data(data))) => Some(Ok(data.into())),
                Ok(Some(Step::Finish(_))) => None,
                Ok(_) => Some(Err(out_of_order())),
                Err(problem) => Some(Err(problem)),
            })
        });
        let uploaded = self.0.upload(access, start.into(), data).await?;
        Ok(Response::new(uploaded.into()))
    }
}
