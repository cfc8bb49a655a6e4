#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <fstream>
#include <iterator>

#include "absl/strings/escaping.h"
#include "absl/strings/str_replace.h"
#include "base/random.h"
#include "base/status_macros.h"
#include "client/files/csv.h"
#include "client/files/decode.h"
#include "client/files/feedback.h"
#include "client/files/rosters.h"
#include "client/files/rules.h"
#include "client/files/weights.h"
#include "client/files/workbook.h"
#include "tests/client/fuzz_target.h"

namespace partita::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

template <typename Read>
auto Load(const std::string& bytes, Read read) -> decltype(read(files::Source())) {
  ASSIGN_OR_RETURN(const files::DecodedText text, files::DecodeText(bytes, ""));
  return read({"f.csv", text.utf8});
}

std::string Utf16(const std::string& latin1, bool big_endian) {
  std::string wide;
  for (const char c : latin1) wide += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return wide;
}

TEST(Files, EveryWayOfSavingGivesTheSameScores) {
  const std::string clean = "member,score\n007,1.5\nNA,2\n\"Müller, Jan\",1234.25\n";
  const std::string latin1 = absl::StrReplaceAll(clean, {{"ü", "\xFC"}});
  for (const std::string& bytes : std::vector<std::string>{
           clean, "\xEF\xBB\xBF" + clean, latin1, "\xFF\xFE" + Utf16(latin1, false),
           "\xFE\xFF" + Utf16(latin1, true), Utf16(latin1, false),
           absl::StrReplaceAll(clean, {{"\n", "\r\n"}}), absl::StrReplaceAll(clean, {{"\n", "\r"}}),
           "member;score\n007;1,5\nNA;2\nMüller, Jan;1.234,25",
           "member\tscore\n007\t1.5\nNA\t2\nMüller, Jan\t1,234.25\n",
           "sep=|\nmember|score\n=\"007\"|1.5\nNA|2\nMüller, Jan|1 234.25\n",
           "Class 7b, autumn,,\n\n Score ,Notes,Member ID,,\n1.5,\"a\nb\",007,,\n,,,,\n2,, NA "
           ",,\n1234.25,,\"Müller, Jan\"\n\n"}) {
    SCOPED_TRACE(absl::CEscape(bytes));
    const absl::StatusOr<files::Table> table = Load(bytes, files::ReadScores);
    ASSERT_TRUE(table.ok()) << table.status();
    EXPECT_THAT(table->members, ElementsAre("007", "NA", "Müller, Jan"));
    EXPECT_THAT(table->values, ElementsAre(1.5, 2, 1234.25));
  }
}

TEST(Files, ARosterOfOneColumnKeepsItsCommas) {
  EXPECT_THAT(*Load("Name\nMüller, Jan\nBo\n", files::ReadRoster),
              ElementsAre("Müller, Jan", "Bo"));
  EXPECT_THAT(*Load("Name;;\nMüller, Jan;;\nBo;;\n", files::ReadRoster),
              ElementsAre("Müller, Jan", "Bo"));
}

TEST(Files, SomeoneCalledRiderIsNoHeader) {
  EXPECT_THAT(Load("Ann,Rider,a@x.org\nBo,Kerr,b@x.org\n", files::ReadRoster).status().ToString(),
              HasSubstr("--no-header"));
}

TEST(Files, WhatIsLeftUnreadIsMentioned) {
  std::string said;
  const files::Source source{.name = "f.csv",
                             .text = "Name,Zone,,\nada,x,,late\n",
                             .remark = [&](const std::string& text) { said += text; }};
  EXPECT_THAT(files::ReadPools(source).value(), ElementsAre(ElementsAre("ada")));
  EXPECT_THAT(said, HasSubstr("reading \"Name\"; ignoring \"Zone\", column 3, column 4"));
  EXPECT_THAT(Load("Members\nName\nBo\n", files::ReadRoster).value(), ElementsAre("Bo"));
}

TEST(Files, WhatIsAmbiguousOrBrokenIsNamed) {
  const std::pair<std::string, const char*> cases[] = {
      {"member;score\na;2\nb;1.234\n", "f.csv, line 3, column \"score\": \"1.234\" could be"},
      {"member,score\n\"a\nb\",1\nc,1,5\n", "line 4: it has 3 cells"},
      {"member,score\na,1\n\"b,2\nc,3\n", "line 3: a quote is opened"},
      {"member,score\na,1\na,2\n", "is on line 2 too"},
      {"member,score\na,inf\n", "is not a number"},
      {"member,score\na,\n", "the number is missing"},
      {"member,score,Score\na,1,2\n", "two columns"},
      {"a,1\nb,2\n", "--no-header"},
      {"member,score\na,1\nTotal,1\n", "looks like a summary"},
      {"member,score\na,1\nGrand Total: 1,1\nb,1\n", "looks like a summary"},
      {"member,score\na,1\nAverage score,1\n", "looks like a summary"},
      {"member,score\na,1\nSum of all points,1\n", "looks like a summary"},
      {"member,score\n\"Big\" Al,1\nbo,2\n\"cy\",3\n", "line 2: text follows a closing quote"},
      {"member,score,\na,1,5\n", "line 2: it has 3 cells"},
      {"Who,Marks given\na,1\n",
       "has \"Who\", \"Marks given\"; say which with --column member=HEADER"},
      {"member,score\n\xC8\xE2\xE0\xED,1\n", "--encoding"},
      {"member,score\n\xE9,1\nZo\xC3\xAB,2\n", "line 2 is not UTF-8"},
      {"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1...", "workbook"}};
  for (const auto& [bytes, cause] : cases)
    EXPECT_THAT(std::string(Load(bytes, files::ReadScores).status().message()), HasSubstr(cause));
}

TEST(Files, ALineOfTotalsIsNeitherASlotNorACandidate) {
  EXPECT_THAT(
      Load("vehicle,seats\nvan,7\nmini,4\nTotal,11\n", files::ReadSlots).status().ToString(),
      HasSubstr("line 4, column \"vehicle\": this looks like a summary"));
  EXPECT_THAT(
      Load("members,gain\na;b,9\nc;d,4\nSum,13\n", files::ReadCandidates).status().ToString(),
      HasSubstr("line 4, column \"members\": this looks like a summary"));
}

TEST(Files, AFormsRespondentIsTheRater) {
  const auto lines = Load("Your name,Teammate,Rating\nada,bo,4\n", files::ReadFeedback).value();
  EXPECT_EQ(lines.at(0).rater, "ada");
  EXPECT_THAT(lines.at(0).members, ElementsAre("ada", "bo"));
  EXPECT_THAT(Load("Who,Teammate,Rating\nada,bo,4\n", files::ReadFeedback).status().ToString(),
              HasSubstr("--column rater=HEADER"));
}

TEST(Files, ACandidatesMembersNeedSemicolons) {
  for (const std::string cell : {"\"a,b\"", "a|b", "\"[1, 2]\""}) {
    EXPECT_THAT(
        Load("members,gain\nc,0\n" + cell + ",9\n", files::ReadCandidates).status().ToString(),
        HasSubstr("line 3, column \"members\""));
  }
  EXPECT_THAT(Load("members,gain\n\"Kim, Al;\",9\n", files::ReadCandidates).value().at(0).members,
              ElementsAre("Kim, Al"));
}

TEST(Files, EitherTriangleIsAMatrix) {
  for (const char* bytes :
       {"m,a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\n", ",a,b,c\na,,1,2\nb,,,3\n",
        "Title\n;c;b;a\na;2;1\nb;3\nc\n", ",b,c\na,1,2\nb,,3\n",
        "2026,a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\n",
        "a,b,Notes,c,id\n0,1,new,2,a\n1,0,,3,b\n2,3,,0,c\n", ",1,2,3\n1,0,1,2\n2,1,0,3\n3,2,3,0\n",
        ",a,b\nb,1\nc,2,3\n", ",a,b,c\na,-,1,2\nb,1,-,3\nc,2,3,-\n"}) {
    EXPECT_THAT(Load(bytes, files::ReadMatrix).value().values,
                ElementsAre(0, 1, 2, 1, 0, 3, 2, 3, 0));
  }
  EXPECT_THAT(Load(",a,b\na,0,1\nb,2,0\n", files::ReadMatrix).status().ToString(),
              HasSubstr("symmetric"));
  EXPECT_THAT(Load(",a,b\na,0,1\nB,1,0\n", files::ReadMatrix).status().ToString(),
              HasSubstr("no column"));
  EXPECT_THAT(Load(",a,b,Age\na,0,1,30\nb,1,0,40\n", files::ReadMatrix).status().ToString(),
              HasSubstr("no row"));
  EXPECT_THAT(Load(",a,b,c\na,\nb,2\nc,3,4\nMax,3,4,4\n", files::ReadMatrix).status().ToString(),
              HasSubstr("no column"));
  EXPECT_THAT(Load("0,1,2\n1,0,3\n2,3,0\n", files::ReadMatrix).status().ToString(),
              HasSubstr("no header"));
}

TEST(Files, DatesInTheirUsualSpellings) {
  const auto read = [](const std::string& date, const std::string& other = "2024-01-01") {
    return Load(
        "members,happiness,date\na;b,1,\"" + date + "\"\na;b,,2024-01-01\na;b,1," + other + "\n",
        files::ReadFeedback);
  };
  const absl::Time day = absl::FromCivil(absl::CivilDay(2024, 3, 5), absl::UTCTimeZone());
  for (const char* date :
       {"2024-03-05", "2024/3/5", "05.03.2024", "5.3.24", "5 Mar 2024", "March 5, 2024",
        "05-Mar-24", "20240305", "45356", "1709596800", "2024-03-05T01:00:00+01:00",
        "2024-03-05T00:00:00.000Z", "2024-03-05 12:00 AM", "2024-03-05 02:00+02:00", "45356,0",
        "2024/03/05 1:00:00 AM GMT+1"}) {
    const auto lines = read(date);
    ASSERT_TRUE(lines.ok()) << lines.status();
    EXPECT_EQ(lines->at(0).time, day) << date;
    EXPECT_EQ(lines->size(), 2);  // An empty rating is no rating.
  }
  EXPECT_EQ(read("05/03/2024", "25/03/2024").value()[0].time, day);
  EXPECT_EQ(read("3/5/24 0:00", "3/25/24").value()[0].time, day);
  EXPECT_THAT(read("05/03/2024").status().ToString(), HasSubstr("--date-order"));
  EXPECT_THAT(read("202403051805").status().ToString(), HasSubstr("is not a date"));
  EXPECT_EQ(files::TimeReader(files::TimeReader::Order::kMonthFirst).Read("03.05.2024").value(),
            day);
}

TEST(Files, ExportedCellsAreNotFormulas) {
  for (const char* id : {"=1+1", "+1", "-1", "@x", "'=1", " =1"}) {
    EXPECT_EQ(files::CsvText(id), std::string("'") + id);
    EXPECT_EQ(TryReaders(id), "");
  }
}

TEST(Files, MutatedFilesBreakNothing) {
  const std::vector<std::string> seeds = {
      "member,score,pool\na,1.5,x\n\"b\",2,y\n",
      "m;a;b\na;0;1,5\nb;;0\n",
      "rule,members\napart,a;b\n",
      "round_id,group_index,members,happiness,time\n1,0,a;b,3,1/2/2024 3:04\n",
      "first,second,weight\na,b,1\n",
      "label,seats,driver\nvan,7,a\n",
      "members,gain,vehicle\na;b,-2.5,v\n",
      "name,team,rating,date\na,1,4,2024-01-02\nb,1,5,2024-01-02\n",
      "time,pickup_lat,pickup_lon,dropoff_lat,dropoff_lon\n1,40.7,-73.9,40.8,-74\n"};
  const std::string spice = "\",;\t\r\n\\'= .-%e0\xC3\xFF";
  Random random(1);
  for (int i = 0; i < 3000; ++i) {
    std::string bytes = random.Pick(seeds);
    for (int edit = random.Below(5); edit >= 0; --edit) {
      bytes.replace(random.Below(bytes.size()), random.Below(3), 1,
                    spice[random.Below(spice.size())]);
    }
    ASSERT_EQ(TryReaders(bytes), "") << absl::CEscape(bytes);
  }
}

TEST(Files, MutatedWorkbooksBreakNothing) {
  std::ifstream file("tests/client/corpus/workbook_parts.txt");
  const std::string parts(std::istreambuf_iterator<char>(file), {});
  ASSERT_THAT(files::ReadWorksheet(ZipWorkbook(parts), "", 1 << 20).value().csv,
              HasSubstr("\"ada\",\"2\",,\"1562\",\"TRUE\""));
  const std::vector<std::string> spice = {"",  "9",  "-1", "99999999999", "ZZZZ",
                                          "s", "\"", "<",  "&#0;",        "\xFF"};
  Random random(1);
  for (int i = 0; i < 600; ++i) {
    // An edit after a quote or a tag changes a value, and mostly leaves the XML well formed.
    std::string edited = parts;
    const size_t at = edited.find_first_of("\">", random.Below(edited.size() - 2));
    edited.replace(at + 1, random.Below(2), random.Pick(spice));
    ASSERT_EQ(TryReaders(edited), "") << absl::CEscape(edited);
    std::string zipped = ZipWorkbook(parts);
    zipped[random.Below(zipped.size())] = static_cast<char>(random.Bits());
    ASSERT_EQ(TryReaders(zipped), "") << absl::CEscape(zipped);
  }
}

}  // namespace
}  // namespace partita::testing
