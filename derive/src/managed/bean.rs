//! `#[managed]` on an `impl`: a management bean.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Ident, ImplItem, ItemImpl, LitStr, Result};

use super::member::Member;
use crate::attributes::{self, ErrorCollector, fail, list, parse_options, set_once, text};
use crate::options::hygienic_ident;

pub(super) fn expand(arguments: TokenStream, item: &mut ItemImpl) -> Result<TokenStream> {
    let mut errors = ErrorCollector::default();
    let mut members = Vec::new();
    for member in &mut item.items {
        if let ImplItem::Fn(function) = member {
            let parsed = Member::parse(&mut function.attrs, &function.sig);
            members.extend(errors.check(parsed).flatten());
        }
    }
    errors.check(Member::check_unique(&members));
    let options = errors.check(Options::parse(arguments)).unwrap_or_default();

    if let Some((implemented, _)) = &item.trait_ {
        return fail(
            implemented,
            "`#[managed]` goes on the type's own `impl` block, not on the implementation of a trait",
        );
    }
    if !item.generics.params.is_empty() {
        return fail(
            &item.generics,
            "a bean cannot be generic; write a `#[managed] impl` for each instantiation",
        );
    }
    errors.finish()?;

    Ok(register_bean(item, options, &members))
}

#[derive(Default)]
struct Options {
    name: Option<LitStr>,
    notifications: Option<Vec<LitStr>>,
}

impl Options {
    fn parse(arguments: TokenStream) -> Result<Self> {
        let mut options = Self::default();
        parse_options(arguments, &["name", "notifications"], |key, option| {
            if key == "name" {
                set_once(&mut options.name, text(option, "shop:type=Cache")?, option)
            } else {
                let notifications = list(option, "\"cache.evicted\"")?;
                set_once(&mut options.notifications, notifications, option)
            }
        })?;
        Ok(options)
    }
}

/// Generates the implementation of `Managed`, and registers the bean.
fn register_bean(item: &ItemImpl, options: Options, members: &[Member]) -> TokenStream {
    let bean = &item.self_ty;
    let docs = attributes::docs(&item.attrs);
    let cfgs = attributes::cfg_attributes(&item.attrs);
    let support = quote!(::wirebean::__private::management);
    let registry = hygienic_ident("registry");
    let name = options.name.map(|name| name.value()).unwrap_or_default();
    let notifications = options.notifications.unwrap_or_default();
    let members = members.iter().map(member_entry);
    let export = quote_spanned!(bean.span()=> ::wirebean::__private::management::export::<#bean>(#registry, ::core::module_path!(), #name));
    quote! {
        #cfgs
        #[allow(deprecated, unused_imports, unused_mut, unused_variables, clippy::all, clippy::pedantic)]
        const _: () = {
            use ::wirebean::__private::remote::probes::*;
            use #support::{GivesResult as _, GivesValue as _};

            impl ::wirebean::management::Managed for #bean {
                fn class() -> &'static #support::Class {
                    let describe = || #support::describe_class::<Self>(#docs, &[#(#notifications),*], ::std::vec![#(#members),*]);
                    static CLASS: ::std::sync::OnceLock<#support::Class> = ::std::sync::OnceLock::new();
                    CLASS.get_or_init(describe)
                }
            }

            ::wirebean::__private::register!(|#registry| #export);
        };
    }
}

/// Generates a pair of the member's description and the function that calls the member.
fn member_entry(member: &Member) -> TokenStream {
    let Member {
        function,
        returned,
        cfgs,
        ..
    } = member;
    let support = quote!(::wirebean::__private::management);
    let [this, arguments, value] = ["this", "arguments", "value"].map(hygienic_ident);
    let taken = member.parameters.iter().map(|parameter| {
        let name = &parameter.name;
        let ty = &parameter.ty;
        quote_spanned!(ty.span()=> #arguments.take::<#ty>(#name)?)
    });
    let awaited = member.is_async.then(|| quote!(.await));
    // `shape` finds out whether the method returns a `Result` or a plain value.
    let shape = quote!((&&::wirebean::__private::Probe::<#returned>::NEW).shape());
    let split = Ident::new("__split", returned.span());
    let finish = quote_spanned!(returned.span()=> let #split = #shape.split(#value); ::wirebean::__private::management::finish(#split));
    let body = quote! {
        let #this = #support::bean::<Self>(&#this);
        let #value = Self::#function(#this, #(#taken),*) #awaited;
        #finish
    };
    let call = if member.is_async {
        quote!(#support::Call::Async(|#this, mut #arguments| ::std::boxed::Box::pin(async move { #body })))
    } else {
        quote!(#support::Call::Sync(|#this, mut #arguments| { #body }))
    };
    let description = member.description(&quote!((&&#shape.output()).schema()));
    quote!(#cfgs (#description, #call))
}
