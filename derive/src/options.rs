//! The options that `#[component(..)]` and `#[factory(..)]` share.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::meta::ParseNestedMeta;
use syn::spanned::Spanned;
use syn::{Expr, Ident, LitStr, Path, Result, Type};

use crate::attributes::{fail, flag, list, parse_options, set_once, text, value};

const SHARED: [&str; 10] = [
    "provides", "name", "primary", "fallback", "order", "scope", "lazy", "profile", "when", "after",
];
const SCOPES: [(&str, &str); 4] = [
    ("singleton", "Singleton"),
    ("prototype", "Prototype"),
    ("request", "Request"),
    ("session", "Session"),
];

#[derive(Default)]
pub(crate) struct Options {
    pub(crate) name: Option<LitStr>,
    pub(crate) instances: Vec<Type>,
    provides: Vec<Type>,
    after: Vec<Type>,
    order: Option<Expr>,
    scope: Option<Ident>,
    lazy: Option<Path>,
    stop: Option<Expr>,
    /// Calls on the definition's builder, for the options that need no checking against others.
    calls: TokenStream,
}

impl Options {
    /// `own` is the one further option that the macro takes.
    pub(crate) fn parse(&mut self, arguments: TokenStream, own: &str) -> Result<()> {
        parse_options(
            arguments,
            &[&SHARED[..], &[own]].concat(),
            |name, option| self.parse_one(name, option),
        )?;
        match (&self.lazy, &self.scope) {
            (Some(lazy), Some(scope)) if scope != "Singleton" => fail(
                lazy,
                "only a singleton can be `lazy`; the other scopes are always built on first use, so remove it",
            ),
            _ => Ok(()),
        }
    }

    fn parse_one(&mut self, name: &str, option: &ParseNestedMeta<'_>) -> Result<()> {
        match name {
            "name" => set_once(&mut self.name, text(option, "audit")?, option)?,
            "order" => set_once(&mut self.order, value(option, "10")?, option)?,
            "stop" => set_once(&mut self.stop, value(option, "close_pool")?, option)?,
            "scope" => set_once(&mut self.scope, scope(&text(option, "request")?)?, option)?,
            "lazy" => {
                flag(option).and_then(|()| set_once(&mut self.lazy, option.path.clone(), option))?
            }
            "after" => self.after.extend(list(option, "Migrations")?),
            "instances" => self.instances.extend(list(option, "Repository<User>")?),
            "provides" => {
                for provided in list(option, "dyn Store")? {
                    self.provides.push(trait_object(provided)?);
                }
            }
            "primary" => flag(option).map(|()| self.calls.extend(quote!(.primary())))?,
            "fallback" => {
                flag(option)?;
                self.calls
                    .extend(quote!(.precedence(::wirebean::extend::Precedence::Fallback)));
            }
            "profile" => {
                let profile = profile(text(option, "dev")?)?;
                self.calls.extend(quote!(.profile(#profile)));
            }
            _ => {
                let condition = text(option, "cache.enabled")?;
                self.calls.extend(quote!(.when(#condition)));
            }
        }
        Ok(())
    }

    /// Statements that add the `after` ties to `needs`.
    pub(crate) fn after(&self) -> TokenStream {
        let needs = local("needs");
        let tie = |first: &Type| quote_spanned!(first.span()=> #needs.after::<#first>(););
        self.after.iter().map(tie).collect()
    }

    /// Statements that apply the options to `definition`, and register it as `item`.
    pub(crate) fn register(&self, item: &str) -> TokenStream {
        let (definition, registry, this) = (local("definition"), local("registry"), local("this"));
        let provides = self.provides.iter().map(|provided| {
            let this = Ident::new("this", provided.span());
            quote!(.provides::<#provided>(|#this| #this))
        });
        let order = self.order.iter().map(|order| quote!(.order(#order)));
        let scope = self
            .scope
            .iter()
            .map(|scope| quote!(.scope(::wirebean::Scope::#scope)));
        let lazy = self.lazy.iter().map(|_| quote!(.lazy()));
        let stop = self.stop.iter().map(|stop| {
            let stopped = quote_spanned!(stop.span()=> ::wirebean::__private::Outcome::into_result(#stop(&*#this).await));
            quote!(.on_stop(|#this| async move { #stopped }))
        });
        let calls = &self.calls;
        quote! {
            #[allow(unused_imports)]
            use ::wirebean::__private::{HasLifecycle as _, HasNoLifecycle as _};
            let #definition = (&&::wirebean::__private::Probe::of(&#definition)).with_lifecycle(#definition);
            #registry.add(::core::module_path!(), #item, #definition #(#provides)* #(#order)* #(#scope)* #(#lazy)* #(#stop)* #calls);
        }
    }
}

/// A variable of the generated code, which the user's expressions cannot see or clash with.
pub(crate) fn local(name: &str) -> Ident {
    Ident::new(&format!("__{name}"), Span::mixed_site())
}

fn scope(written: &LitStr) -> Result<Ident> {
    match SCOPES.iter().find(|(name, _)| *name == written.value()) {
        Some((_, variant)) => Ok(Ident::new(variant, Span::call_site())),
        None => fail(
            written,
            "unknown scope; expected \"singleton\", \"prototype\", \"request\" or \"session\"",
        ),
    }
}

fn profile(written: LitStr) -> Result<LitStr> {
    let text = written.value();
    let name = text.strip_prefix('!').unwrap_or(&text);
    if name.is_empty()
        || !name
            .chars()
            .all(|character| character.is_alphanumeric() || "-_.".contains(character))
    {
        return fail(
            written,
            "name one profile, as \"dev\" or \"!dev\"; repeat `profile` for conditions that all have to hold",
        );
    }
    Ok(written)
}

fn trait_object(provided: Type) -> Result<Type> {
    match &provided {
        Type::TraitObject(_) => Ok(provided),
        // A type that came through `macro_rules!`.
        Type::Group(group) => trait_object((*group.elem).clone()),
        _ => fail(
            &provided,
            format!(
                "a component provides traits: write `dyn {}`",
                quote!(#provided)
            ),
        ),
    }
}
