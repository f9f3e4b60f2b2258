//! `#[service]`.

use heck::ToLowerCamelCase;
use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Attribute, FnArg, Ident, Item, ItemTrait, LitStr, Result, Token, TraitItem, Type};

use crate::attributes::{
    self, ErrorCollector, fail, fail_at_macro, parse_options, set_once, take, text,
};
use crate::java::{self, Java};
use crate::options::hygienic_ident;
use crate::signature::{self, Parameter};

/// The helper attributes that say how a method may be called.
pub(crate) const POLICY_ATTRIBUTES: [&str; 3] = ["idempotent", "run_to_completion", "roles"];

/// The values of the [`POLICY_ATTRIBUTES`]. Those on the trait apply to each of its methods.
#[derive(Default, Clone)]
struct Policy {
    idempotent: bool,
    runs_to_completion: bool,
    roles: Vec<LitStr>,
    /// Where a `#[roles]` replaces an earlier one on the same item.
    repeated_roles: Vec<Span>,
}

struct Method {
    name: Ident,
    docs: String,
    cfgs: TokenStream,
    parameters: Vec<Parameter>,
    returned: Type,
    policy: Policy,
    java: Java,
    /// The `#[java(type)]` of each parameter.
    java_types: Vec<Option<LitStr>>,
}

pub(crate) fn expand(arguments: TokenStream, item: &mut Item) -> Result<TokenStream> {
    let Item::Trait(item) = item else {
        return fail_at_macro(
            "`#[service]` goes on a trait; to export an implementation of one, use `#[remote]`",
        );
    };
    let mut errors = ErrorCollector::default();
    let mut name = None;
    let mut java = Java::default();
    errors.check(parse_options(
        arguments,
        &["name", "java"],
        |key, option| match key {
            "name" => set_once(&mut name, text(option, "Inventory")?, option),
            _ => java.set(key, option),
        },
    ));
    errors.check(signature::prepare_trait(item));
    let trait_policy = errors
        .check(Policy::default().with(&take(&mut item.attrs, &POLICY_ATTRIBUTES)))
        .unwrap_or_default();
    let methods: Vec<Method> = item
        .items
        .iter_mut()
        .filter_map(|member| errors.check(Method::parse(member, &trait_policy)))
        .collect();

    if let Err(error) = errors.finish() {
        let error = error.into_compile_error();
        let fallback = fallback_contract(item);
        return Ok(quote!(#error #fallback));
    }
    let name = name.map_or_else(|| item.ident.unraw().to_string(), |name| name.value());
    let mut expanded = contract(item, &name, &java, &methods);
    expanded.extend(warnings(&trait_policy, &methods));
    Ok(expanded)
}

fn warnings(trait_policy: &Policy, methods: &[Method]) -> TokenStream {
    let policies = methods
        .iter()
        .map(|method| &method.policy)
        .chain([trait_policy]);
    let repeated = policies.flat_map(|policy| &policy.repeated_roles);
    repeated.copied().map(repeated_roles_warning).collect()
}

/// Generates a compiler warning at `span`. A macro can only do that by using a deprecated item.
///
/// It stays a warning under `deny(warnings)`, because programs that repeat `#[roles]` are in use.
fn repeated_roles_warning(span: Span) -> TokenStream {
    let usage = quote_spanned!(span=> REPEATED_ROLES);
    quote! {
        #[warn(warnings, deprecated)]
        const _: () = {
            #[deprecated = "only the last `#[roles]` counts; list all the roles in one, as in `#[roles(\"clerk\", \"admin\")]`"]
            const REPEATED_ROLES: () = ();
            #usage
        };
    }
}

impl Policy {
    /// Applies `attributes`. A method's `#[roles]` replaces the roles of its trait.
    fn with(mut self, attributes: &[Attribute]) -> Result<Self> {
        let roles = attributes
            .iter()
            .filter(|attribute| attribute.path().is_ident("roles"));
        self.repeated_roles = roles
            .skip(1)
            .map(|repeated| repeated.path().span())
            .collect();

        for attribute in attributes {
            if attribute.path().is_ident("roles") {
                let roles =
                    attribute.parse_args_with(Punctuated::<LitStr, Token![,]>::parse_terminated);
                let Some(roles) = roles.ok().filter(|roles| !roles.is_empty()) else {
                    return fail(
                        attribute,
                        "write it as `#[roles(\"clerk\", \"admin\")]`, with at least one role",
                    );
                };
                self.roles = roles.into_iter().collect();
                continue;
            }
            attribute
                .meta
                .require_path_only()
                .or_else(|_| fail(attribute, "this attribute takes no arguments"))?;
            self.idempotent |= attribute.path().is_ident("idempotent");
            self.runs_to_completion |= attribute.path().is_ident("run_to_completion");
        }
        Ok(self)
    }
}

impl Method {
    fn parse(member: &mut TraitItem, trait_policy: &Policy) -> Result<Self> {
        let TraitItem::Fn(function) = member else {
            return fail(
                member,
                "a service can have only methods; move this item out of the trait",
            );
        };
        // All helper attributes are removed before any error is returned. The compiler would report
        // each remaining one as an unknown attribute.
        let policy = trait_policy
            .clone()
            .with(&take(&mut function.attrs, &POLICY_ATTRIBUTES));
        let java = Java::parse(&take(&mut function.attrs, &["java"]), &["name", "returns"]);
        let java_types: Vec<_> = function
            .sig
            .inputs
            .iter_mut()
            .filter_map(take_java_type)
            .collect();
        Ok(Self {
            policy: policy?,
            java: java?,
            java_types: java_types.into_iter().collect::<Result<_>>()?,
            returned: signature::remote_result(&function.sig)?,
            parameters: signature::parameters(&function.sig)?,
            name: function.sig.ident.clone(),
            docs: attributes::docs(&function.attrs),
            cfgs: attributes::cfg_attributes(&function.attrs),
        })
    }

    /// Generates the expression that describes this method at run time.
    fn description(&self) -> TokenStream {
        let Self { docs, cfgs, .. } = self;
        let Policy {
            idempotent,
            runs_to_completion,
            roles,
            ..
        } = &self.policy;
        let name = self.name.unraw().to_string();
        let foreign_name = match &self.java.name {
            Some(java_name) => java_name.value(),
            None => name.to_lower_camel_case(),
        };
        let parameters = self.parameter_descriptions();
        let annotations = java::annotations("TypeMark", self.java.java_type.as_ref());
        let (output, error) = signature::result_parts(&self.returned);
        let output = signature::value_type(&output, &output);
        let error = error_type(&error);
        quote! {
            #cfgs
            ::wirebean::__private::remote::method(::wirebean::__private::remote::MethodParts {
                name: #name,
                foreign_name: #foreign_name,
                docs: #docs,
                parameters: ::std::vec![#(#parameters),*],
                output: #output,
                error: #error,
                idempotent: #idempotent,
                runs_to_completion: #runs_to_completion,
                roles: &[#(#roles),*],
                annotations: #annotations,
            })
        }
    }

    fn parameter_descriptions(&self) -> impl Iterator<Item = TokenStream> {
        let parameters = self.parameters.iter().zip(&self.java_types);
        parameters.map(|(Parameter { name, ty }, java_type)| {
            let value_type = signature::value_type(&quote!(#ty), ty);
            let annotations = java::annotations("TypeMark", java_type.as_ref());
            quote!(::wirebean::__private::remote::parameter(#name, #value_type, #annotations))
        })
    }

    /// Generates this method's variant of the enum `__Position`.
    fn position_variant(&self) -> TokenStream {
        let Self { name, cfgs, .. } = self;
        quote!(#cfgs #name)
    }

    /// Generates the `match` arm that calls this method on the server.
    fn invocation(&self, service: &Ident) -> TokenStream {
        let Self { name, cfgs, .. } = self;
        let [this, invocation, position, returned] =
            ["this", "invocation", "position", "returned"].map(hygienic_ident);
        let arguments = self
            .parameters
            .iter()
            .map(|_| quote!(#invocation.arguments.take()));
        quote! {
            #cfgs
            #position if #position == __Position::#name as usize => ::std::boxed::Box::pin(async move {
                let #returned = <dyn #service as #service>::#name(&*#this, #(#arguments),*).await;
                ::core::result::Result::Ok(#invocation.answer(#returned))
            }),
        }
    }

    /// Generates this method's implementation for the proxy.
    fn proxy(&self) -> TokenStream {
        let Self {
            name,
            cfgs,
            returned,
            ..
        } = self;
        let (head, names) = signature::proxy_method(name, &self.parameters, returned);
        quote! {
            #cfgs
            #head {
                self.0.call(__Position::#name as usize, ::std::vec![#(::std::boxed::Box::new(#names)),*]).await
            }
        }
    }
}

/// Removes and parses a parameter's `#[java(type)]`. Returns `None` for `&self`.
fn take_java_type(input: &mut FnArg) -> Option<Result<Option<LitStr>>> {
    let FnArg::Typed(typed) = input else {
        return None;
    };
    let attributes = take(&mut typed.attrs, &["java"]);
    Some(Java::parse(&attributes, &["type"]).map(|java| java.java_type))
}

/// Generates the description of a method's error type. If the type is unsuitable, the compiler's
/// error points at the type.
fn error_type(error: &TokenStream) -> TokenStream {
    let schema = signature::schema(error);
    let shape = signature::shape_fn(error);
    quote_spanned!(error.span()=> <#error as ::wirebean::__private::remote::ServiceError>::error_type::<::wirebean::__private::OptionalFormats>(#schema, #shape))
}

/// Generates the service's proxy and its `Contract`, and registers the service.
fn contract(item: &ItemTrait, name: &str, java: &Java, methods: &[Method]) -> TokenStream {
    let service = &item.ident;
    let cfgs = attributes::cfg_attributes(&item.attrs);
    let [this, invocation, registry] = ["this", "invocation", "registry"].map(hygienic_ident);
    let support = quote!(::wirebean::__private::remote);
    let positions = methods.iter().map(Method::position_variant);
    let description = service_description(item, name, java, methods);
    let invocations = methods.iter().map(|method| method.invocation(service));
    let proxy_methods = methods.iter().map(Method::proxy).collect();
    let proxy = signature::proxy(item, &quote!(#support::Client), &proxy_methods);
    let declare = quote_spanned!(service.span()=> ::wirebean::__private::remote::declare::<dyn #service>(#registry, ::core::module_path!()));
    quote! {
        #cfgs
        #[allow(deprecated, non_camel_case_types, unused_imports, unused_mut, unused_variables, clippy::all, clippy::pedantic)]
        const _: () = {
            use #support::probes::*;

            // Numbers the methods that are left after `#[cfg]`.
            enum __Position { #(#positions),* }

            #proxy

            impl #support::Contract for dyn #service {
                fn service() -> &'static ::wirebean::remote::Service {
                    static SERVICE: ::std::sync::LazyLock<::wirebean::remote::Service> = ::std::sync::LazyLock::new(|| #description);
                    &SERVICE
                }

                fn invoke(#this: ::std::sync::Arc<Self>, mut #invocation: #support::Invocation) -> #support::Invoked {
                    match #invocation.position {
                        #(#invocations)*
                        _ => ::core::unreachable!("the position of a method comes from this description"),
                    }
                }

                fn proxy(client: #support::Client) -> ::std::sync::Arc<Self> {
                    ::std::sync::Arc::new(__Proxy(client))
                }
            }

            ::wirebean::__private::register!(|#registry| #declare);
        };
    }
}

/// Generates the expression that describes the service at run time.
fn service_description(
    item: &ItemTrait,
    name: &str,
    java: &Java,
    methods: &[Method],
) -> TokenStream {
    let trait_name = item.ident.unraw().to_string();
    let docs = attributes::docs(&item.attrs);
    let annotations = java::annotations("InterfaceMark", java.class.as_ref());
    let methods = methods.iter().map(Method::description);
    quote!(::wirebean::__private::remote::service(#name, #trait_name, #docs, #annotations, ::std::vec![#(#methods),*]))
}

/// Generates an empty `Contract` for a service that has errors.
///
/// Without a `Contract`, the compiler would also report each `#[remote]` of the service. The code
/// never runs, because the crate does not compile.
fn fallback_contract(item: &ItemTrait) -> TokenStream {
    let is_dyn_compatible = |member: &TraitItem| match member {
        TraitItem::Fn(function) => {
            function.sig.generics.params.is_empty() && function.sig.receiver().is_some()
        }
        _ => false,
    };
    if !item.generics.params.is_empty() || !item.items.iter().all(is_dyn_compatible) {
        return TokenStream::new();
    }

    let service = &item.ident;
    let support = quote!(::wirebean::__private::remote);
    quote! {
        impl #support::Contract for dyn #service {
            fn service() -> &'static ::wirebean::remote::Service { ::core::unreachable!() }
            fn invoke(_: ::std::sync::Arc<Self>, _: #support::Invocation) -> #support::Invoked { ::core::unreachable!() }
            fn proxy(_: #support::Client) -> ::std::sync::Arc<Self> { ::core::unreachable!() }
        }
    }
}
