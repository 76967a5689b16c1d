//! Enforces the `grpc-timeout` header. Tonic does that only in its own server, which we do not use.

use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::extract::Request;
use axum::http::HeaderMap;
use axum::middleware::Next;
use axum::response::Response;
use http_body::Frame;
use tokio::time::Sleep;
use tonic::Status;

/// Up to eight digits, and a unit.
fn timeout_in(headers: &HeaderMap) -> Option<Duration> {
    let text = headers.get("grpc-timeout")?.to_str().ok().filter(|text| text.len() <= 9)?;
    let (digits, unit) = text.split_at_checked(text.len().checked_sub(1)?)?;
    let count = crate::archive::whole_number(digits)?;
    match unit {
        "H" => Some(Duration::from_secs(3600 * count)),
        "M" => Some(Duration::from_secs(60 * count)),
        "S" => Some(Duration::from_secs(count)),
        "m" => Some(Duration::from_millis(count)),
        "u" => Some(Duration::from_micros(count)),
        "n" => Some(Duration::from_nanos(count)),
        _ => None,
    }
}

fn too_late() -> Status {
    Status::deadline_exceeded("the call took longer than its grpc-timeout")
}

/// A stream of messages that ends with an error at the deadline.
struct BodyWithDeadline {
    body: Option<Body>,
    deadline: Pin<Box<Sleep>>,
}

impl http_body::Body for BodyWithDeadline {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        if self.deadline.as_mut().poll(context).is_ready() && self.body.take().is_some() {
            let mut trailers = HeaderMap::new();
            let added = too_late().add_header(&mut trailers).map_err(axum::Error::new);
            return Poll::Ready(Some(added.map(|()| Frame::trailers(trailers))));
        }
        self.body.as_mut().map_or(Poll::Ready(None), |body| Pin::new(body).poll_frame(context))
    }

    fn is_end_stream(&self) -> bool {
        self.body.as_ref().is_none_or(Body::is_end_stream)
    }
}

pub(super) async fn enforce(request: Request, next: Next) -> Response {
    let Some(timeout) = timeout_in(request.headers()) else { return next.run(request).await };
    let mut deadline = Box::pin(tokio::time::sleep(timeout));
    tokio::select! {
        response = next.run(request) => {
            response.map(|body| Body::new(BodyWithDeadline { body: Some(body), deadline }))
        }
        () = &mut deadline => too_late().into_http(),
    }
}
