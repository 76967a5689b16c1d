//! An S3 server on loopback, with faults to order.
//!
//! s3s-fs checks a put's condition and then writes, in two steps. Taking one request at a time
//! makes that atomic.
#![allow(dead_code, reason = "each test binary uses some")]

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use hyper::{Method, Request, Response};
use hyper_util::rt::TokioIo;
use s3s::service::S3ServiceBuilder;

/// What becomes of one request.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    Served,
    Refused,
    /// It is turned down with this status and S3 error code.
    Error(u16, &'static str),
    /// A deletion is answered with 200, and with this code for its key.
    NotDeleted(&'static str),
    /// It takes effect, and the client is told that it failed.
    AnswerLost,
    /// It is answered with success, whatever its condition.
    Acknowledged,
}

type Judge = Box<dyn FnMut(&Method, &str) -> Fate + Send>;

pub struct S3Server {
    pub endpoint: String,
    judge: Arc<Mutex<Judge>>,
    /// The method and address of every request.
    log: Arc<Mutex<Vec<String>>>,
    sent: Arc<AtomicU64>,
    _runtime: tokio::runtime::Runtime,
    pub folder: tempfile::TempDir,
}

impl S3Server {
    /// It has one bucket, `bucket`.
    pub fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        std::fs::create_dir(folder.path().join("bucket")).unwrap();
        let mut builder = S3ServiceBuilder::new(s3s_fs::FileSystem::new(folder.path()).unwrap());
        builder.set_auth(s3s::auth::SimpleAuth::from_single("test-key", "test-secret"));
        let (s3, turn) = (builder.build(), Arc::new(tokio::sync::Mutex::new(())));
        let (judge, log) = (
            Arc::new(Mutex::new(Box::new(|_: &Method, _: &str| Fate::Served) as Judge)),
            Arc::<Mutex<Vec<_>>>::default(),
        );
        let sent = Arc::<AtomicU64>::default();
        let shared = (s3, turn, Arc::clone(&judge), Arc::clone(&log), Arc::clone(&sent));
        let service = hyper::service::service_fn(move |request: Request<hyper::body::Incoming>| {
            let (s3, turn, judge, log, sent) = shared.clone();
            // Spawned, so that a client that hangs up cannot stop a request halfway.
            tokio::spawn(async move {
                let _turn = turn.lock().await;
                let (request, failure) =
                    (request.map(s3s::Body::from), Response::builder().status(500));
                log.lock().unwrap().push(format!("{} {}", request.method(), request.uri()));
                let fate = judge.lock().unwrap()(request.method(), &request.uri().to_string());
                match fate {
                    Fate::Served => {
                        let answer = s3.call(request).await.unwrap();
                        let length = answer.headers().get("content-length");
                        sent.fetch_add(
                            length.map_or(0, |n| n.to_str().unwrap().parse().unwrap()),
                            Relaxed,
                        );
                        return answer;
                    }
                    Fate::Refused => {}
                    Fate::Error(status, code) => {
                        let body = format!("<Error><Code>{code}</Code></Error>");
                        return failure.status(status).body(body.into()).unwrap();
                    }
                    Fate::NotDeleted(code) => {
                        let body = format!(
                            "<DeleteResult><Error><Key>KEY</Key><Code>{code}</Code><Message>no</Message></Error></DeleteResult>"
                        );
                        let asked = request.into_body().store_all_limited(1 << 20).await.unwrap();
                        let asked = String::from_utf8_lossy(&asked).into_owned();
                        let key = asked
                            .split("<Key>")
                            .nth(1)
                            .and_then(|rest| rest.split('<').next())
                            .unwrap();
                        return Response::new(body.replace("KEY", key).into());
                    }
                    Fate::AnswerLost => drop(s3.call(request).await),
                    Fate::Acknowledged => {
                        return Response::builder()
                            .header("etag", "\"0\"")
                            .body(s3s::Body::empty())
                            .unwrap();
                    }
                }
                failure.body(s3s::Body::empty()).unwrap()
            })
        });
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()
            .unwrap();
        let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
        let endpoint = format!("http://{}", listener.local_addr().unwrap());
        runtime.spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                stream.set_nodelay(true).unwrap();
                tokio::spawn(
                    hyper::server::conn::http1::Builder::new()
                        .serve_connection(TokioIo::new(stream), service.clone()),
                );
            }
        });
        Self { endpoint, judge, log, sent, _runtime: runtime, folder }
    }

    /// Static credentials and a loopback endpoint, so that no client looks anywhere else.
    pub fn settings(&self) -> Vec<(&str, &str)> {
        let fixed = [
            ("AWS_ACCESS_KEY_ID", "test-key"),
            ("AWS_SECRET_ACCESS_KEY", "test-secret"),
            ("AWS_DISABLE_SYSTEM_CERTIFICATES", "true"),
        ];
        [&fixed[..], &[("AWS_ENDPOINT_URL", self.endpoint.as_str())]].concat()
    }

    pub fn judge(&self, judge: impl FnMut(&Method, &str) -> Fate + Send + 'static) {
        *self.judge.lock().unwrap() = Box::new(judge);
    }

    /// The bytes of objects sent since the last call.
    pub fn bytes_sent(&self) -> u64 {
        self.sent.swap(0, Relaxed)
    }

    /// The requests since the last call.
    pub fn requests(&self) -> Vec<String> {
        std::mem::take(&mut self.log.lock().unwrap())
    }
}
