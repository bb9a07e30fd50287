//! Gives each request and each notification of the client a span in the log.

use std::pin::Pin;
use std::task::{Context, Poll};

use tower_lsp::jsonrpc::{Request, Response};
use tower_service::Service;
use tracing::Instrument;

pub struct WithSpans<S>(pub S);

impl<S> Service<Request> for WithSpans<S>
where
    S: Service<Request, Response = Option<Response>, Future: Send + 'static>,
{
    type Response = S::Response;
    type Error = S::Error;
    type Future = Pin<Box<dyn Future<Output = Result<S::Response, S::Error>> + Send>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.0.poll_ready(context)
    }

    fn call(&mut self, message: Request) -> Self::Future {
        let method = message.method();
        let span = match message.id() {
            Some(id) => tracing::info_span!("request", method, %id),
            None => tracing::info_span!("notification", method),
        };
        let handling = span.in_scope(|| self.0.call(message));
        let logged = async move {
            let response = handling.await?;
            if let Some(error) = response.as_ref().and_then(Response::error) {
                tracing::info!(%error, "failed");
            }
            Ok(response)
        };
        Box::pin(logged.instrument(span))
    }
}
