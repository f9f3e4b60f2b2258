//! The test pages of `remote.dwr.debug`.

use axum::Router;
use axum::extract::{Path, Request, State};
use axum::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::get;
use wirebean_http::{caller_of, failure_response};
use wirebean_remote::{Export, Method};

use super::Scripts;
use super::bundle::join;
use super::{SCRIPT, export};

const POLICY: &str =
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub(super) fn routes(base: &str) -> Router<Scripts> {
    let script = join(
        &[include_str!("../../browser/debug/debug.js")],
        "installDebugPage();",
    );
    let style = include_str!("../../browser/debug/debug.css");
    let mut router = Router::new();
    // At the root, `/` belongs to the application.
    if let Some((_, last)) = base.rsplit_once('/') {
        let from_above = format!("{last}/index.html");
        router = router.route(base, get(async move || Redirect::to(&from_above)));
        router = router.route(
            &format!("{base}/"),
            get(async || Redirect::to("index.html")),
        );
    }
    router
        .route(&format!("{base}/index.html"), get(index))
        .route(&format!("{base}/test/{{name}}"), get(test))
        .route(
            &format!("{base}/debug.js"),
            get(async move || ([(CONTENT_TYPE, SCRIPT)], script)),
        )
        .route(
            &format!("{base}/debug.css"),
            get(async move || ([(CONTENT_TYPE, "text/css")], style)),
        )
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// `up` leads from the page to `remote.dwr.path`.
fn page(title: &str, up: &str, body: &str) -> Response {
    let title = escaped(title);
    let html = format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<title>{title}</title>\n\
         <link rel=\"stylesheet\" href=\"{up}debug.css\">\n<h1>{title}</h1>\n{body}"
    );
    ([(CONTENT_SECURITY_POLICY, POLICY)], Html(html)).into_response()
}

async fn index(State(scripts): State<Scripts>, request: Request) -> Response {
    if let Err(refusal) = scripts
        .dispatcher
        .admit(&caller_of(&request.into_parts().0))
        .await
    {
        return failure_response(&refusal);
    }
    let items = scripts.dispatcher.exports().map(|export| {
        let (link, name) = (export.name_in_url(), escaped(export.name()));
        format!(
            "<li><a href=\"test/{link}\">{name}</a> {}</li>\n",
            escaped(export.service().docs())
        )
    });
    page(
        "Services for browsers",
        "",
        &format!("<ul>\n{}</ul>\n", String::from_iter(items)),
    )
}

async fn test(
    State(scripts): State<Scripts>,
    Path(mut names): Path<Vec<String>>,
    request: Request,
) -> Response {
    let export = match export(
        &scripts,
        &request.into_parts().0,
        &names.pop().unwrap_or_default(),
    )
    .await
    {
        Ok(export) => export,
        Err(failure) => return failure_response(&failure),
    };
    let stub = format!("interface/{}.js", export.name_in_url());
    let tags = |base: &str, files: [&str; 3]| {
        String::from_iter(files.map(|file| format!("<script src=\"{base}/{file}\"></script>\n")))
    };
    let forms = String::from_iter(
        export
            .service()
            .methods()
            .iter()
            .map(|method| form(export, method)),
    );
    let body = format!(
        "<p>{}</p>\n<p>To call it from a page:</p>\n<pre>{}</pre>\n<p>Write each argument as JSON, or as plain text. <a href=\"../index.html\">All services</a></p>\n{forms}{}",
        escaped(export.service().docs()),
        escaped(&tags(
            &scripts.settings.path,
            ["engine.js", "util.js", &stub]
        )),
        tags("..", ["engine.js", "util.js", "debug.js"]),
    );
    page(export.name(), "../", &body)
}

fn form(export: &Export, method: &Method) -> String {
    let inputs = method.parameters().iter().map(|parameter| {
        let (name, of) = (
            escaped(parameter.name()),
            escaped(&parameter.value_type().name()),
        );
        let kind = if of.contains("FileTransfer") {
            "file"
        } else {
            "text"
        };
        format!("<label>{name} <input type=\"{kind}\" placeholder=\"{of}\"></label>\n")
    });
    let (service, name) = (escaped(export.name()), escaped(method.foreign_name()));
    format!(
        "<form data-service=\"{service}\" data-method=\"{name}\">\n<h2>{name}</h2>\n<p>{}</p>\n{}<button>Execute</button>\n<output></output>\n</form>\n",
        escaped(method.docs()),
        String::from_iter(inputs),
    )
}
