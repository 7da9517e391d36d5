// The real programs, and files for them to work on.
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

namespace driftless::harness {

// Removed with all that it holds.
class TempFolder {
 public:
  TempFolder();
  TempFolder(const TempFolder&) = delete;
  TempFolder& operator=(const TempFolder&) = delete;
  ~TempFolder();

  std::string Path(const std::string& name) const { return root_ / name; }
  // Makes folders as needed, and returns the path.
  std::string Write(const std::string& name, const std::string& contents) const;
  // Empty if there is no such file.
  std::string Read(const std::string& name) const;

 private:
  std::filesystem::path root_;
};

struct Outcome {
  // Minus the signal's number, if one ended the program.
  int exit_code = 0;
  std::string out;
  std::string err;
};

// A program of this build, running beside the test. It is killed if it outlives this.
class Program {
 public:
  Program(const std::string& name, std::vector<std::string> arguments);
  ~Program();

  // Waits until standard error holds `text`, and returns all of it. The test fails if it never
  // does.
  std::string AwaitLog(const std::string& text) const;
  void Signal(int signal) const;
  pid_t pid() const { return pid_; }
  Outcome Wait();

 private:
  TempFolder output_;
  pid_t pid_ = 0;
};

// Runs a command so that it dies with the thread that starts it, however the test ends.
std::unique_ptr<Program> StartTethered(std::vector<std::string> command);

// `driftless-server`, tethered likewise.
class ServerProcess : public Program {
 public:
  explicit ServerProcess(std::vector<std::string> flags);

  // Waits until it serves, and returns its log.
  std::string AwaitListening() const;
  // With the ports that it bound. These wait too.
  std::string address() const { return Logged("grpc"); }
  std::string http_address() const { return Logged("http"); }

 private:
  std::string Logged(const std::string& key) const;
};

// Runs `driftless` to its end.
Outcome RunDriftless(std::vector<std::string> arguments);

}  // namespace driftless::harness
