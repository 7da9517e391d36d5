#include "tests/end_to_end/harness/programs.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <utility>

#include "absl/strings/match.h"
#include "client/formats/writers.h"
#include "tests/end_to_end/harness/expect.h"

namespace driftless::harness {
namespace {

constexpr char kSetpriv[] = "/usr/bin/setpriv";
constexpr char kTether[] = "--pdeathsig=KILL";

std::vector<std::string> Joined(std::initializer_list<const char*> first,
                                std::vector<std::string> rest) {
  rest.insert(rest.begin(), first.begin(), first.end());
  return rest;
}

}  // namespace

TempFolder::TempFolder() {
  std::string pattern = std::filesystem::temp_directory_path() / "driftless-test-XXXXXX";
  if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot make " + pattern);
  root_ = pattern;
}

TempFolder::~TempFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(root_, ignored);
}

std::string TempFolder::Write(const std::string& name, const std::string& contents) const {
  Must(WriteFile(Path(name), contents));
  return Path(name);
}

std::string TempFolder::Read(const std::string& name) const {
  std::ostringstream contents;
  contents << std::ifstream(Path(name), std::ios::binary).rdbuf();
  return contents.str();
}

Program::Program(const std::string& name, std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), std::filesystem::path(DRIFTLESS_PROGRAMS) / name);
  std::vector<char*> argv(arguments.size() + 1);
  for (size_t i = 0; i < arguments.size(); ++i) argv[i] = arguments[i].data();

  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  for (const auto& [stream, file] : {std::pair(STDOUT_FILENO, "out"), {STDERR_FILENO, "err"}}) {
    posix_spawn_file_actions_addopen(&files, stream, output_.Path(file).c_str(), O_WRONLY | O_CREAT,
                                     S_IRUSR | S_IWUSR);
  }
  const int error = posix_spawn(&pid_, argv[0], &files, nullptr, argv.data(), environ);
  posix_spawn_file_actions_destroy(&files);
  if (error != 0) throw std::runtime_error("cannot run " + arguments[0]);
}

Program::~Program() {
  if (pid_ == 0) return;
  Signal(SIGKILL);
  waitpid(pid_, nullptr, 0);
}

std::string Program::AwaitLog(const std::string& text) const {
  if (!Eventually([&] { return absl::StrContains(output_.Read("err"), text); })) {
    throw std::runtime_error("no \"" + text + "\" in: " + output_.Read("err"));
  }
  return output_.Read("err");
}

void Program::Signal(int signal) const {
  if (pid_ != 0) kill(pid_, signal);
}

Outcome Program::Wait() {
  if (pid_ == 0) throw std::logic_error("the program has been waited for already");
  int status = 0;
  waitpid(std::exchange(pid_, 0), &status, 0);
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status), output_.Read("out"),
          output_.Read("err")};
}

std::unique_ptr<Program> StartTethered(std::vector<std::string> command) {
  return std::make_unique<Program>(kSetpriv, Joined({kTether}, std::move(command)));
}

ServerProcess::ServerProcess(std::vector<std::string> flags)
    : Program(kSetpriv,
              Joined({kTether, DRIFTLESS_PROGRAMS "/driftless-server"}, std::move(flags))) {}

// The last key of the line "listening".
std::string ServerProcess::AwaitListening() const { return AwaitLog(R"("peer":")"); }

std::string ServerProcess::Logged(const std::string& key) const {
  const std::string log = AwaitListening();
  const std::string before = '"' + key + "\":\"";
  const size_t begin = log.find(before) + before.size();
  return log.substr(begin, log.find('"', begin) - begin);
}

Outcome RunDriftless(std::vector<std::string> arguments) {
  return Program("driftless", std::move(arguments)).Wait();
}

}  // namespace driftless::harness
