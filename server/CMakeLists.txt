find_package(SQLite3 REQUIRED)
find_package(PostgreSQL REQUIRED)
find_package(nlohmann_json REQUIRED)

partita_library(partita_store
  SOURCES store/database.cc store/postgres.cc store/schema.cc store/session_tables.cc
          store/sql_store.cc store/sqlite.cc
  PUBLIC partita_base
  PRIVATE SQLite::SQLite3 PostgreSQL::PostgreSQL)

partita_library(partita_session
  SOURCES session/analysis.cc session/analyst.cc session/archive.cc session/background.cc
          session/cache.cc session/codec.cc session/draft.cc session/enrolment.cc session/image.cc
          session/ledger.cc session/limits.cc session/live_session.cc session/pools.cc
          session/roster.cc session/rounds.cc session/serving.cc session/sessions.cc
          session/sessions_read.cc session/standing.cc
  PUBLIC partita_learn partita_store absl::btree
  PRIVATE nlohmann_json::nlohmann_json)
