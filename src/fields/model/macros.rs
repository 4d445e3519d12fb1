/// A response model with its decoding. `name = "wire"` renames a field. `Debug` shows only the
/// fields listed after `shows`, which keeps customer data and tokens out of logs.
///
/// Merchants store the serialized form: a field may not be renamed, and a new one is an `Option`.
#[cfg(feature = "client-own-tls")]
macro_rules! model {
    ($(
        $(#[$meta:meta])*
        pub struct $name:ident shows($($shown:ident),*) {
            $($(#[$doc:meta])* $field:ident $(= $wire:literal)?: $type:ty,)*
        }
    )*) => {$(
        $(#[$meta])*
        #[derive(Clone, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub struct $name {
            $($(#[$doc])* pub $field: $type,)*
            /// The fields that are not modelled.
            #[serde(default)]
            pub extra: $crate::Extra,
        }

        impl $crate::fields::model::Model for $name {
            fn of(mut object: $crate::fields::model::Object<'_>) -> Result<Self, $crate::Problem> {
                Ok(Self {
                    $($field: object.take([$($wire,)? stringify!($field)][0])?,)*
                    extra: $crate::Extra::of(object.0.iter()),
                })
            }
        }

        impl $crate::fields::model::Decode for $name {
            fn decode(value: $crate::fields::Value<'_>, name: &str) -> Result<Self, $crate::Problem> {
                $crate::fields::model::Model::of($crate::fields::model::Object::of(value, name)?)
            }
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name))
                    $(.field(stringify!($shown), &self.$shown))*
                    .finish_non_exhaustive()
            }
        }
    )*};
}

/// A set of values that the provider may add to. The first spelling is the canonical one, which
/// deduplication keys are made from: it must never change.
macro_rules! open_enum {
    ($(
        $(#[$meta:meta])*
        pub enum $name:ident {
            $($(#[$doc:meta])* $variant:ident = $wire:literal $(| $alias:literal)*,)*
        }
    )*) => {$(
        $(#[$meta])*
        #[derive(Debug, Clone, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = concat!("`", $wire, "`", $(" or `", $alias, "`",)* ".")] $(#[$doc])* $variant,)*
            /// A value that this crate does not know.
            Other(String),
        }

        impl $name {
            /// The provider's word for it.
            pub fn as_str(&self) -> &str {
                match self {
                    $(Self::$variant => $wire,)*
                    Self::Other(other) => other,
                }
            }
        }

        impl From<&str> for $name {
            fn from(text: &str) -> Self {
                match text {
                    $($wire $(| $alias)* => Self::$variant,)*
                    other => Self::Other(other.to_owned()),
                }
            }
        }

        $crate::fields::model::stored_as_text!($name, |text| Ok::<_, $crate::Problem>(Self::from(text)));

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(self.as_str())
            }
        }

        impl $crate::fields::model::Decode for $name {
            fn decode(value: $crate::fields::Value<'_>, name: &str) -> Result<Self, $crate::Problem> {
                <String as $crate::fields::model::Decode>::decode(value, name).map(|text| Self::from(&*text))
            }
        }
    )*};
}

/// Serializes a type as it prints, and reads it back with `parse`.
macro_rules! stored_as_text {
    ($name:ident, $parse:expr) => {
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let text = <String as serde::Deserialize>::deserialize(deserializer)?;
                $parse(text.as_str()).map_err(serde::de::Error::custom)
            }
        }
    };
}

/// Deserializes a type from these fields, through the code that makes and checks it.
macro_rules! deserialize_from {
    ($name:ident { $($(#[$meta:meta])* $field:ident: $type:ty),* $(,)? } => $make:expr) => {
        #[doc = concat!("From the fields", $(" `", stringify!($field), "`",)* ".")]
        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                #[derive(serde::Deserialize)]
                #[serde(deny_unknown_fields)]
                struct Settings { $($(#[$meta])* $field: $type),* }

                let Settings { $($field),* } = serde::Deserialize::deserialize(deserializer)?;
                $make.map_err(serde::de::Error::custom)
            }
        }
    };
}

pub(crate) use deserialize_from;
#[cfg(feature = "client-own-tls")]
pub(crate) use model;
pub(crate) use open_enum;
pub(crate) use stored_as_text;
