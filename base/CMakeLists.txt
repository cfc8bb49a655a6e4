find_library(UTF8PROC_LIBRARY utf8proc REQUIRED)
partita_library(partita_base
  FOLDERS .
  PUBLIC absl::status absl::statusor absl::strings absl::str_format absl::flat_hash_map
         absl::flat_hash_set absl::inlined_vector absl::time Threads::Threads
  PRIVATE ${UTF8PROC_LIBRARY})
partita_precompile(partita_base)
partita_unity(partita_base)
